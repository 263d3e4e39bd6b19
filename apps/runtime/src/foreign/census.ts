// Finds the threads that no executor of ours made, and lists them among the executors of the process.
import { subscribe } from 'node:diagnostics_channel';
import { clearInterval, setInterval } from 'node:timers';
import type { Worker } from 'node:worker_threads';
import { liveExecutors, shareExitGate } from '@forkline/core/observe';
import { acrossCopies, guarded, now } from '@forkline/core/support';
import { INSPECTOR_MARK, inspectorThreads } from '../inspect/inspector-thread.js';
import { earlierWorkers } from './earlier-workers.js';
import { ForeignPool, isForeign } from './foreign-pool.js';
import type { TaskInfo } from './foreign-task.js';
import { ForeignThread, newestSystemId, type ThreadListener } from './foreign-thread.js';
import { LIBRARIES, type Library, type Pool } from './libraries.js';
import { isForkline, type Maker, makerNow, UNKNOWN_MAKER } from './maker.js';
import { type TaskListener, tapTasks } from './task-tap.js';

const TIDY_EVERY_MS = 1_000;
/** No library tells that a pool has ended, and one with no thread may start another. */
const KEPT_EMPTY_MS = 30_000;
/** Beyond this many, empty ones are not kept, and the threads of one library are one group whichever line made them. */
const MOST_GROUPS = 50;

function ownThreadIds(): Set<number> {
  const ours = [...liveExecutors().values()].filter(({ probe }) => !isForeign(probe));
  return new Set(ours.flatMap(({ probe }) => probe.threads().map(({ threadId }) => threadId)));
}

/** That of Node's module hooks. */
const isNodes = (worker: Worker): boolean => worker.constructor.name === 'InternalWorker';

class Census implements ThreadListener, TaskListener {
  /** Each live thread, and its group once it has one. */
  readonly threads = new Map<Worker, { thread: ForeignThread; group?: ForeignPool }>();
  readonly #groups = new Set<ForeignPool>();
  readonly #byPool = new WeakMap<Pool, ForeignPool>();
  readonly #byAsyncId = new Map<number, ForeignPool>();
  readonly #searchedFiles = new Set<string>();
  #timer: NodeJS.Timeout | undefined;
  #watchers = 0;

  constructor() {
    shareExitGate();
    tapTasks(this);
    subscribe('worker_threads', (message) => {
      if (this.#watchers > 0) guarded('The monitor', () => this.#born((message as { worker: Worker }).worker));
    });
  }

  watch(): () => void {
    if (this.#watchers++ === 0) guarded('The search for earlier threads', () => this.#findEarlier());
    return () => {
      if (--this.#watchers > 0) return;
      for (const group of this.#groups) this.#end(group);
      for (const entry of this.threads.values()) entry.group = undefined;
    };
  }

  made(library: Library, pool: Pool, info: TaskInfo): void {
    if (this.#watchers === 0) return;
    const group = this.#groupOf(library, pool);
    group.usedAt = now();
    if (!group.ledger) this.#byAsyncId.set(info.triggerAsyncId(), group);
    group.followTasks(this.#threadOf).made(info);
  }

  sent(info: TaskInfo): void {
    this.#byAsyncId.get(info.triggerAsyncId())?.ledger?.sent(info);
  }

  crashed(thread: ForeignThread, error: Error): void {
    const group = this.threads.get(thread.worker)?.group;
    if (!group) return;
    group.meters.threadRestarts++;
    const tasks = group.threads().find(({ threadId }) => threadId === thread.threadId)?.running ?? [];
    const loss = { threadId: thread.threadId, kind: 'crash', tasks: tasks.map(({ task }) => task) } as const;
    const lost = Object.assign(new Error(error.message, { cause: error }), { name: error.name });
    group.registration.tell((observer) => observer.threadLost?.(group.registration, { ...loss, error: lost }));
  }

  exited(thread: ForeignThread): void {
    const group = this.threads.get(thread.worker)?.group;
    this.threads.delete(thread.worker);
    group?.members.delete(thread);
    if (group) group.usedAt = now();
  }

  readonly #threadOf = (worker: Worker | undefined): ForeignThread | undefined =>
    worker && this.threads.get(worker)?.thread;

  #born(worker: Worker): void {
    const maker = makerNow();
    if (isNodes(worker) || isForkline(maker)) return;
    this.#add(worker, maker, newestSystemId());
    const library = LIBRARIES.find(({ name }) => name === maker.library);
    if (!library?.findPools || this.#searchedFiles.has(maker.file)) return;
    this.#searchedFiles.add(maker.file);
    try {
      library.findPools(maker.file, (pool) => this.#watchers > 0 && this.#groupOf(library, pool));
    } catch {
      // In another version the threads are grouped by the line that made them.
    }
  }

  #findEarlier(): void {
    const ours = ownThreadIds();
    for (const worker of earlierWorkers(ours.size + inspectorThreads.size + this.threads.size)) {
      if (!isNodes(worker) && !ours.has(worker.threadId) && !(INSPECTOR_MARK in worker) && !this.threads.has(worker))
        this.#add(worker, UNKNOWN_MAKER, 0);
    }
    this.#place();
  }

  #add(worker: Worker, maker: Maker, systemId: number): void {
    this.threads.set(worker, { thread: new ForeignThread(worker, maker, systemId, this) });
    // Only then has its maker put it on its own list.
    queueMicrotask(() => guarded('The monitor', () => this.#place()));
  }

  #place(): void {
    const unplaced = [...this.threads].filter(([, { group }]) => !group);
    if (unplaced.length === 0 || this.#watchers === 0) return;
    for (const group of this.#groups) this.#claim(group);
    // A bundle hides from the stack that a thread is ours.
    const ours = ownThreadIds();
    for (const [worker, { thread, group }] of unplaced) {
      if (ours.has(thread.threadId) || INSPECTOR_MARK in worker) this.threads.delete(worker);
      else if (!group) this.#move(worker, this.#groupFor(thread.maker));
    }
  }

  #groupFor(maker: Maker): ForeignPool {
    const isAlike = ({ source, maker: { library, file, place } }: ForeignPool): boolean =>
      !source &&
      library === maker.library &&
      (this.#groups.size >= MOST_GROUPS ||
        (file === maker.file && (!maker.place || (place?.url === maker.place.url && place.line === maker.place.line))));
    return [...this.#groups].find(isAlike) ?? this.#begin(maker);
  }

  /** A pool is first met when it is given a task. By then its first threads may have a group, which becomes its own. */
  #groupOf(library: Library, pool: Pool): ForeignPool {
    let group = this.#byPool.get(pool);
    if (group && this.#groups.has(group)) return group;
    const entries = library.workers(pool).flatMap((worker) => this.threads.get(worker) ?? []);
    const { maker = { ...makerNow(), file: library.name } } = entries[0]?.thread ?? {};
    group = entries.find((it) => it.group && !it.group.source && it.group.maker.library === library.name)?.group;
    group ??= this.#begin({ ...maker, library: library.name });
    group.source = { library, pool };
    this.#byPool.set(pool, group);
    this.#claim(group);
    // The same line may have made the threads of another pool.
    for (const thread of group.members) {
      if (!entries.some((it) => it.thread === thread)) this.#move(thread.worker, this.#groupFor(thread.maker));
    }
    return group;
  }

  #claim(group: ForeignPool): void {
    for (const worker of group.source?.library.workers(group.source.pool) ?? []) this.#move(worker, group);
  }

  #move(worker: Worker, group: ForeignPool): void {
    const entry = this.threads.get(worker);
    if (!entry || entry.group === group) return;
    const { thread, group: former } = entry;
    entry.group = group;
    group.add(thread);
    former?.members.delete(thread);
    if (former?.members.size === 0 && !former.source) this.#end(former);
  }

  #begin(maker: Maker): ForeignPool {
    const group = new ForeignPool(maker);
    this.#groups.add(group);
    group.registration.begin();
    this.#timer ??= setInterval(() => guarded('The monitor', () => this.#tidy()), TIDY_EVERY_MS).unref();
    return group;
  }

  #tidy(): void {
    for (const group of this.#groups) {
      if (group.members.size > 0 || group.ledger?.running.size) group.usedAt = now();
      else if (now() - group.usedAt > KEPT_EMPTY_MS || this.#groups.size > MOST_GROUPS) this.#end(group);
    }
  }

  #end(group: ForeignPool): void {
    this.#groups.delete(group);
    for (const [asyncId, owner] of this.#byAsyncId) if (owner === group) this.#byAsyncId.delete(asyncId);
    group.registration.end();
    if (this.#groups.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }
}

const census = (): Census => acrossCopies('foreignThreads', () => new Census());

/** Lists the threads of others as executors, until every caller has called the function that it is given. */
export const watchForeignThreads = (): (() => void) => census().watch();

export const foreignThread = (id: number): ForeignThread | undefined =>
  foreignThreads().find(({ threadId }) => threadId === id);

export const foreignThreads = (): ForeignThread[] => Array.from(census().threads.values(), ({ thread }) => thread);
