import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { observe, usableCpus } from '@forkline/core/observe';
import { guarded, toEpochMs, warn } from '@forkline/core/support';
import type { Controls, ProcessInfo, TaskRecord } from '@forkline/facts';
import { Health, type Looker, ProcessHistory } from '@forkline/history';
import type { ProcessControls, ProcessQueries } from '../api/procedures.js';
import { watchForeignThreads } from '../foreign/census.js';
import { HeapWatch } from '../foreign/heap-watch.js';
import { Inspector } from '../inspect/inspector.js';
import { Stalls } from '../inspect/stalls.js';
import type { CommonSettings } from '../options.js';
import { processName } from '../processes/names.js';
import type { Member } from '../processes/scope.js';
import { ResourceWatch } from '../resources/resource-watch.js';
import { packageVersion } from '../version.js';
import type { Catalog } from '../workloads/catalog.js';
import { Demo } from '../workloads/demo.js';
import { Runs } from '../workloads/runs.js';
import { Scenarios } from '../workloads/scenarios.js';
import { resize, setPaused } from './executors.js';
import { LocalSource } from './local-source.js';
import { ProcessWatch } from './process-watch.js';
import { Schedules } from './schedules.js';
import { Tasks } from './tasks.js';
import { Threads, threadOf } from './threads.js';
import { epochMs } from './times.js';

function direct<Procedures extends { [Name in keyof Procedures]: (input: never) => unknown }>(
  procedures: Procedures,
): Controls<Procedures> {
  return { call: async (name, input) => (await procedures[name](input as never)) as never };
}

/** The process that the monitor runs in: the only one whose executors it can touch, and whose health it judges. */
export class LocalProcess implements Member {
  readonly name: string;
  readonly state = 'live';
  readonly history: ProcessHistory;
  readonly queries: Controls<ProcessQueries>;
  readonly controls: Controls<ProcessControls>;
  readonly unsettledOn: (executor: string) => TaskRecord[];
  readonly demo: Demo;
  /** Stops observing, and stops whatever was started through the API. */
  readonly close: () => Promise<void>;
  /** Has another thread write to `file` while this one hangs. */
  readonly noteHangs: (file: { path: string; header: string }) => void;
  /** The longest delay of the event loop in the last minute. */
  readonly longestDelayMs = (): number => this.#watch.longestDelayMs;
  readonly #health: Health;
  readonly #source: LocalSource;
  readonly #watch: ProcessWatch;
  readonly #stalls: Stalls;
  readonly #resources: ResourceWatch;
  readonly #heaps: HeapWatch;

  constructor(catalog: Catalog, settings: CommonSettings) {
    const info: ProcessInfo = {
      bootId: randomUUID(),
      hostname: hostname(),
      pid: process.pid,
      version: packageVersion(),
      release: settings.release ?? null,
      nodeVersion: process.versions.node,
      cores: usableCpus(),
      startedAt: epochMs(),
      controls: settings.controls,
      keepValues: settings.keepValues,
    };
    const { captureStacks = settings.controls } = settings;
    // Before the inspector thread starts, which would pass for an earlier thread and cost a search of the heap.
    const unwatch = watchForeignThreads();
    const inspector = new Inspector((threadId) => threadOf(source, threadId)?.child);
    this.#stalls = new Stalls(settings.health.blockedMs, inspector, captureStacks);
    const watch = new ProcessWatch(this.#stalls);
    const source: LocalSource = new LocalSource(settings.keepValues, () => ({
      info,
      main: watch.snapshot(),
      runs: runs.fresh(),
      demo: demo.running,
    }));
    const runs = new Runs(source, catalog);
    const demo = new Demo(source, catalog, runs);
    const history = new ProcessHistory(source.sample().process);
    history.incidents.flickerMs = settings.health.memoryMs;
    const scenarios = new Scenarios(source, catalog, runs);
    const schedules = new Schedules(source, history, catalog);
    const tasks = new Tasks(source, history);
    const threads = new Threads(source, inspector);
    this.#resources = new ResourceWatch(settings.health.sustainMs);
    const looker: Looker = {
      stack: (threadId) => threads.stack(threadId),
      allocations: (threadId, durationMs) => threads.allocations(threadId, durationMs),
      profile: (threadId, durationMs, isLight) => threads.profile(threadId, durationMs, isLight),
      trace: (kind, durationMs) => this.#resources.trace(kind, durationMs),
    };
    const unobserve = observe(source);

    this.name = processName(info);
    this.history = history;
    this.demo = demo;
    this.#health = new Health(history, settings.health, guarded, captureStacks ? looker : undefined);
    this.#source = source;
    this.#watch = watch;
    this.#heaps = new HeapWatch(captureStacks ? inspector : undefined);
    this.unsettledOn = (executor) => tasks.unsettledOn(executor);
    this.queries = direct<ProcessQueries>({
      'tasks.list': (query) => tasks.list(query),
      'tasks.get': ({ id }) => tasks.get(id),
      'schedules.list': ({ executor }) => schedules.list(executor),
      'workloads.list': () => catalog.list(),
      'workloads.runs': () => runs.list(),
      'scenarios.list': () => scenarios.list(),
    });
    this.controls = direct<ProcessControls>({
      'executors.pause': ({ executor }) => setPaused(source.get(executor), true),
      'executors.resume': ({ executor }) => setPaused(source.get(executor), false),
      'executors.resize': (input) => resize(source.get(input.executor), input),
      'tasks.cancel': ({ id, interrupt }) => tasks.cancel(id, interrupt),
      'tasks.retry': ({ id }) => tasks.retry(id),
      'threads.stack': ({ threadId }) => threads.stack(threadId),
      'threads.profile': ({ threadId, durationMs }) => threads.profile(threadId, durationMs),
      'threads.allocations': ({ threadId, durationMs }) => threads.allocations(threadId, durationMs),
      'threads.heap': ({ threadId }) => threads.heap(threadId),
      'schedules.create': (input) => schedules.create(input),
      'schedules.cancel': ({ id }) => schedules.cancel(id),
      'workloads.submit': (input) => runs.submit(input),
      'workloads.stop': ({ id }) => runs.stop(id),
      'scenarios.start': ({ scenario }) => scenarios.start(scenario),
      'demo.start': () => demo.start(),
      'demo.stop': () => demo.stop(),
    });
    this.noteHangs = (file) => {
      try {
        inspector.thread.noteHangs({
          ...file,
          bootId: info.bootId,
          epochOffsetMs: toEpochMs(0),
          takesStacks: captureStacks,
        });
      } catch (error) {
        warn('The recording will not tell of a main thread that hangs', error);
      }
    };
    this.close = async () => {
      for (const part of [watch, this.#resources, schedules, runs]) part.close();
      demo.stop();
      unobserve();
      unwatch();
      await Promise.all([scenarios.close(), inspector.close()]);
    };
    this.refresh();
    this.#judge();
  }

  /** Brings the history up to this moment. */
  refresh(): void {
    this.history.add(this.#source.sample());
  }

  /** Brings the warnings up to a stall that has just ended, which the caller may have been waiting through. */
  async catchUp(): Promise<void> {
    if (!(await this.#stalls.catchUp())) return;
    this.refresh();
    this.#judge();
  }

  tick(): void {
    this.#source.tick();
    this.#watch.tick();
    this.#heaps.tick();
    this.refresh();
    this.history.step();
    this.#judge();
  }

  /** Takes the last sample of a process that ends in good order. */
  exit(): void {
    this.refresh();
    this.history.step();
    this.history.standing = { ...this.history.standing, hasExited: true };
  }

  #judge(): void {
    this.history.warn(this.#health.check(this.#resources.read(this.history.snapshot)));
  }
}
