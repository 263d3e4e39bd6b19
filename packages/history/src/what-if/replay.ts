// A pool as a queueing model. Tasks start by priority and then in order, one of a key at a time. When the running ones
// ask for more cores than there are, all of them slow down alike. It grows and rejects as a ThreadPoolExecutor does.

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
  readonly threads: number;
  readonly maxThreads: number;
  readonly tasksPerThread: number;
  readonly queueCapacity: number;
  /** How many tasks wait before it starts another thread. */
  readonly growsAbove: number;
  /** Whether a full queue drops its first task, and not the new one. */
  readonly dropsOldest: boolean;
  readonly cores: number;
}

export interface Replay {
  /** For each arrival, how long it would wait for its start, or `null` if it would be rejected. */
  readonly waits: (number | null)[];
  readonly mostThreads: number;
}

/** Adds `item` behind every one that `goesBefore` it. New items mostly belong at the end. */
function insert<T>(list: T[], item: T, goesBefore: (other: T) => boolean): void {
  list.splice(list.findLastIndex(goesBefore) + 1, 0, item);
}

/** `arrivals` are in order of time. */
export function replay(arrivals: readonly Arrival[], pool: PoolModel): Replay {
  const waits: Replay['waits'] = arrivals.map(() => null);
  const ready: number[] = [];
  const behindKey = new Map<string, number[]>();
  /** The soonest to end first. */
  const running: { index: number; endsAtProgress: number }[] = [];
  /** The work that a task would have done by `time`, had it run from the beginning. */
  let progress = 0;
  let time = arrivals[0]?.at ?? 0;
  let coresWanted = 0;
  let waiting = 0;
  let { threads } = pool;

  function makeReady(index: number): void {
    const { priority } = arrivals[index];
    insert(ready, index, (other) => (arrivals[other].priority - priority || index - other) > 0);
  }

  function arrive(index: number): void {
    const { key } = arrivals[index];
    const ahead = key === null ? undefined : behindKey.get(key);
    const getsThread = !ahead && running.length < pool.maxThreads * pool.tasksPerThread;
    if (!getsThread && waiting >= pool.queueCapacity) {
      if (!pool.dropsOldest || ready.length === 0) return;
      waiting--;
      passKey(ready.shift() as number);
      arrive(index);
      return;
    }
    waiting++;
    if (ahead?.push(index)) return;
    if (key !== null) behindKey.set(key, []);
    makeReady(index);
  }

  function start(index: number): void {
    const { at, workMs, computing } = arrivals[index];
    waits[index] = Math.max(0, time - at);
    waiting--;
    coresWanted += computing;
    const endsAtProgress = progress + workMs;
    insert(running, { index, endsAtProgress }, (other) => other.endsAtProgress <= endsAtProgress);
  }

  function end(index: number): void {
    coresWanted -= arrivals[index].computing;
    passKey(index);
  }

  function passKey(index: number): void {
    const { key } = arrivals[index];
    if (key === null) return;
    const next = behindKey.get(key)?.shift();
    if (next === undefined) behindKey.delete(key);
    else makeReady(next);
  }

  function dispatch(): void {
    while (ready.length > 0) {
      if (running.length < threads * pool.tasksPerThread) start(ready.shift() as number);
      else if (threads < pool.maxThreads && waiting > pool.growsAbove) threads++;
      else return;
    }
  }

  for (let next = 0; next < arrivals.length || running.length > 0; ) {
    const slowdown = Math.max(1, coresWanted / Math.min(threads, pool.cores));
    const endsAt = running.length > 0 ? time + (running[0].endsAtProgress - progress) * slowdown : Infinity;
    const eventAt = Math.min(endsAt, arrivals[next]?.at ?? Infinity);
    progress += (eventAt - time) / slowdown;
    time = eventAt;
    if (eventAt === endsAt) end(running.splice(0, 1)[0].index);
    else arrive(next++);
    dispatch();
  }
  return { waits, mostThreads: threads };
}
