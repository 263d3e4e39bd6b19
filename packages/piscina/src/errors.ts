// Callers match on these names and messages, so they are Piscina's to the letter.

export class AbortError extends Error {
  constructor(cause: unknown) {
    super('The task has been aborted', { cause });
  }

  override get name(): string {
    return 'AbortError';
  }
}

export const errors = {
  terminated: (): Error => new Error('Terminating worker thread'),
  closeTimedOut: (): Error => new Error('Close operation timed out'),
  noFilename: (): Error => new Error('filename must be provided to run() or in options object'),
  noHandler: (filename: string): Error => new Error(`No handler function exported from ${filename}`),
  exited: (code: number): Error => new Error(`worker exited with code: ${code}`),
  queueIsFull: (maxQueue: number): Error =>
    new Error(maxQueue === 0 ? 'No task queue available and all Workers are busy' : 'Task queue is at limit'),
  notCloned: (cause: Error): Error =>
    new DOMException(`The task could not be cloned. ${cause.message}`, 'DataCloneError'),
};
