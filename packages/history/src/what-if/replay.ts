// A pool as a queueing model. Tasks start by priority and then in order, one of a key at a time. When the running ones
// ask for more cores than there are, all of them slow down alike.

export interface Arrival {
  readonly at: number;
  /** How long it holds a thread that has a core to itself. */
  readonly workMs: number;
  /** The share of that time in which it computes. */
  readonly computing: number;
  readonly priority: number;
  readonly key: string | null;
}

export interface PoolModel {
  /** How many tasks can be under way at once. */
  readonly places: number;
  readonly cores: number;
}

/** Adds `item` behind every one that `goesBefore` it. New items mostly belong at the end. */
function insert<T>(list: T[], item: T, goesBefore: (other: T) => boolean): void {
  list.splice(list.findLastIndex(goesBefore) + 1, 0, item);
}

/** How long each of `arrivals`, which are in order of time, would wait for its start. */
export function replay(arrivals: readonly Arrival[], { places, cores }: PoolModel): number[] {
  const waits = arrivals.map(() => 0);
  const ready: number[] = [];
  const behindKey = new Map<string, number[]>();
  /** The soonest to end first. */
  const running: { index: number; endsAtProgress: number }[] = [];
  /** The work that a task would have done by `time`, had it run from the beginning. */
  let progress = 0;
  let time = arrivals[0]?.at ?? 0;
  let coresWanted = 0;

  function makeReady(index: number): void {
    const { priority } = arrivals[index];
    insert(ready, index, (other) => (arrivals[other].priority - priority || index - other) > 0);
  }

  function arrive(index: number): void {
    const { key } = arrivals[index];
    if (key !== null && behindKey.get(key)?.push(index)) return;
    if (key !== null) behindKey.set(key, []);
    makeReady(index);
  }

  function start(index: number): void {
    const { at, workMs, computing } = arrivals[index];
    waits[index] = Math.max(0, time - at);
    coresWanted += computing;
    const endsAtProgress = progress + workMs;
    insert(running, { index, endsAtProgress }, (other) => other.endsAtProgress <= endsAtProgress);
  }

  function end(index: number): void {
    const { key, computing } = arrivals[index];
    coresWanted -= computing;
    if (key === null) return;
    const next = behindKey.get(key)?.shift();
    if (next === undefined) behindKey.delete(key);
    else makeReady(next);
  }

  for (let next = 0; next < arrivals.length || running.length > 0; ) {
    const slowdown = Math.max(1, coresWanted / cores);
    const endsAt = running.length > 0 ? time + (running[0].endsAtProgress - progress) * slowdown : Infinity;
    const eventAt = Math.min(endsAt, arrivals[next]?.at ?? Infinity);
    progress += (eventAt - time) / slowdown;
    time = eventAt;
    if (eventAt === endsAt) end(running.splice(0, 1)[0].index);
    else arrive(next++);
    while (running.length < places && ready.length > 0) start(ready.shift() as number);
  }
  return waits;
}
