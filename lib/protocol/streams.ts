// What client and server agree on for events that resume, and for progress.

/** The member of a request's envelope that has the id of the last event that its sender got. */
export const LAST_EVENT_ID = '$lastEventId';

/** The member of a request's envelope that is `true` if its sender wants progress. */
export const WANTS_PROGRESS = '$progress';

/** The method of the notification `{ id, progress, total?, message? }`, where `id` is the call's. */
export const PROGRESS_METHOD = 'rpc.progress';

/** How far a call has come. */
export interface RpcProgress {
  progress: number;
  total?: number | undefined;
  message?: string | undefined;
}
