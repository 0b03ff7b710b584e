import { overLimit } from '../protocol/standard-errors.js';

/** Bounds the time that one frame may take to arrive. */
export class FrameTimer {
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly timeoutMs: number,
    private readonly onTime: (error: Error) => void,
  ) {}

  /** Says whether a frame is being waited for. The time runs on until that is no longer so. */
  set(isWaiting: boolean): void {
    if (isWaiting === (this.#timer !== undefined)) return;
    clearTimeout(this.#timer);
    this.#timer = isWaiting
      ? setTimeout(() => this.onTime(overLimit('frameTimeoutMs', this.timeoutMs)), this.timeoutMs)
      : undefined;
  }
}
