/** A thread of a process. */
export interface Thread {
  threadId: number;
  process?: string;
}

export const MAIN_THREAD = 0;
