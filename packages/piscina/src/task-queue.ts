/** The property of a task that holds its options for a custom queue. */
export const queueOptionsSymbol: unique symbol = Symbol.for('Piscina.queueOptions');

interface QueueItem {
  readonly [queueOptionsSymbol]: object | null;
}

/** A task as a custom queue sees it. */
export interface PiscinaTask extends QueueItem {
  taskId: number;
  filename: string;
  name: string;
  /** A reading of `performance.now()`. */
  created: number;
  isAbortable: boolean;
}

/** Decides the order in which waiting tasks start. */
export interface TaskQueue {
  readonly size: number;
  shift(): QueueItem | null;
  remove(task: QueueItem): void;
  push(task: QueueItem): void;
  unshift?(task: QueueItem): void;
}

/** First in, first out. */
export class ArrayTaskQueue implements TaskQueue {
  /** The front of the queue, from back to front, so that both ends are the end of an array. */
  #front: QueueItem[] = [];
  #back: QueueItem[] = [];

  get size(): number {
    return this.#front.length + this.#back.length;
  }

  isEmpty(): boolean {
    return this.size === 0;
  }

  shift(): QueueItem | null {
    if (this.#front.length === 0) [this.#front, this.#back] = [this.#back.reverse(), this.#front];
    return this.#front.pop() ?? null;
  }

  remove(task: QueueItem): void {
    for (const part of [this.#front, this.#back]) {
      const index = part.indexOf(task);
      if (index >= 0) part.splice(index, 1);
    }
  }

  push(task: QueueItem): void {
    this.#back.push(task);
  }

  unshift(task: QueueItem): void {
    this.#front.push(task);
  }
}

/** The same as {@link ArrayTaskQueue}. */
export class FixedQueue extends ArrayTaskQueue {}

/** Whether `queue` is known to add nothing to the order of arrival. */
export function isFifo(queue: TaskQueue): boolean {
  return queue.constructor === ArrayTaskQueue || queue.constructor === FixedQueue;
}
