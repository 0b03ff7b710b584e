/** The exit codes of every command. */
export const EXIT = { ok: 0, failure: 1, usage: 2 } as const;

/** A failure whose message tells the user all there is to know. */
export class CliError extends Error {
  constructor(
    message: string,
    readonly exitCode: number = EXIT.failure,
  ) {
    super(message);
  }
}
