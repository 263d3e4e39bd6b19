import { guarded } from '@forkline/core/support';
import { excerptLine, headerLine, KEPT_STATE_EVERY_MS, TICK_MS } from '@forkline/history';
import type { Services } from './api/context.js';
import type { Selection } from './api/inputs.js';
import { announcer } from './local/announcer.js';
import { LocalProcess } from './local/local-process.js';
import { epochMs } from './local/times.js';
import type { CommonSettings } from './options.js';
import { alone, LiveProcesses, type Neighbours } from './processes/live-processes.js';
import { type Processes, Scope, scopeOver } from './processes/scope.js';
import { Recorder } from './recording/recorder.js';
import { Feed } from './services/feed.js';
import { healthView, liveFrame } from './services/frame.js';
import { servicesOver } from './services/services.js';
import type { HealthView } from './views/index.js';
import type { Catalog } from './workloads/catalog.js';

/** What the routes serve. */
export interface Runtime extends Services {
  readonly bootId: string;
  readonly startedAt: number;
  /** The warnings of all processes, for none of which it waits. It is `unhealthy` only if this one cannot do its work. */
  health(): Promise<HealthView>;
  /** The lines of a recording of the present history. */
  download(selection: Selection): Promise<Iterable<string>>;
  /** Ends the live streams. */
  close(): void;
}

/** Serves `processes`, wherever they come from. `tick` runs before each frame, and is told whether anybody watches. */
export function runtimeOver(processes: Processes, keepValues: boolean, tick?: (isWatched: boolean) => void): Runtime {
  const present = (): Scope => new Scope(processes.moment(), {});
  const feed = new Feed(() => liveFrame(new Scope(processes.shown?.() ?? processes.moment(), {}), processes));
  const timer = setInterval(() => {
    tick?.(feed.hasSubscribers);
    guarded('The monitor', () => feed.tick());
  }, TICK_MS).unref();

  function* linesOf({ members }: Scope): Iterable<string> {
    yield headerLine(KEPT_STATE_EVERY_MS);
    for (const excerpt of members.flatMap(({ history }) => history.replay())) yield excerptLine(excerpt, keepValues);
  }
  return {
    ...servicesOver(processes, feed),
    get bootId() {
      return processes.bootId;
    },
    startedAt: epochMs(),
    async health() {
      await processes.local?.catchUp();
      const { status, ...findings } = healthView(present());
      const isOwn = processes.local?.history.warnings.some(({ severity }) => severity === 'critical');
      return { status: status === 'unhealthy' && !isOwn ? 'degraded' : status, ...findings };
    },
    download: async (selection) => linesOf(await scopeOver(processes, selection, true)),
    close() {
      clearInterval(timer);
      feed.close();
    },
  };
}

/** All of a live monitor but its HTTP servers. */
export interface LiveRuntime {
  readonly local: LocalProcess;
  readonly processes: LiveProcesses;
  /** For callers. */
  readonly everything: Runtime;
  /** For siblings, which must not be sent on to each other. */
  readonly ownProcess: Runtime;
  /** Stops observing, and stops whatever was started through the API. */
  close(): Promise<void>;
}

export function startRuntime(catalog: Catalog, settings: CommonSettings, neighbours: Neighbours): LiveRuntime {
  const { record, keepValues, onWarning } = settings;
  const local = new LocalProcess(catalog, settings);
  const processes = new LiveProcesses(local, neighbours, record?.dir);
  // Before the recorder listens, so that its last line says how the process ended.
  const onExit = (code: number): void => void (code === 0 && guarded('The monitor', () => processes.exit()));
  process.on('exit', onExit);
  const recorder = record && new Recorder(record, keepValues, () => processes.toRecord());
  if (recorder) local.noteHangs(recorder.hangFile);
  const announce = onWarning && announcer(local.history.incidents, onWarning);
  const everything = runtimeOver(processes, keepValues, (isWatched) => {
    if (isWatched) processes.siblings.want();
    for (const part of [local, processes, recorder]) guarded('The monitor', () => part?.tick());
    announce?.();
  });
  const ownProcess = runtimeOver(alone(processes), keepValues);
  return {
    local,
    processes,
    everything,
    ownProcess,
    async close() {
      process.off('exit', onExit);
      onExit(0);
      everything.close();
      ownProcess.close();
      await Promise.all([processes.close(), recorder?.close(), local.close()]);
    },
  };
}
