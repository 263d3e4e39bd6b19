import type { Region } from '../transport/codec/format.js';

/** What putters write and what takers write lie on different cache lines. */
export enum QueueWord {
  Closed = 0,
  ItemSignal = 32,
  RoomSignal = 64,
}

export enum Added {
  Yes,
  Full,
  Closed,
}

/** Where a queue keeps its items. Each call is whole or leaves no trace, wherever its thread dies. */
export interface QueueStore {
  size(): number;
  add(source: Int32Array, count: number, priority: number): Added;
  /** A copy of the first item, which stays if `keep` is set. */
  first(keep: boolean): Region | undefined;
  /** Once this returns, no `add` succeeds. */
  close(): void;
}
