import type { ScheduledFuture } from '@forkline/core';
import type { BackendView } from '@forkline/core/backend';
import type {
  HostFacts,
  OutageFacts,
  RemoteFacts,
  ScheduleFacts,
  TaskFacts,
  ThreadFacts,
} from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import { epochMsOf, HOST_FORGOTTEN_MS, HOST_SILENT_MS, readHosts } from '../redis/layout.js';
import type { OpenJobs } from './open-jobs.js';
import type { Settings } from './options.js';
import type { Reconnector } from './reconnector.js';
import type { RemoteJob } from './remote-job.js';
import type { Session } from './session.js';

/** BullMQ scores a delayed job by its time, shifted to leave room for a counter. */
const DELAYED_SCORE_PER_MS = 0x1000;

export function scheduleFacts({ future, task, series, startedAt, queuedAt }: RemoteJob): ScheduleFacts {
  const { delayMs, runs } = future as ScheduledFuture<unknown>;
  return {
    future,
    task,
    kind: series ? 'cron' : 'once',
    periodMs: undefined,
    cron: series?.pattern,
    timeZone: series?.timeZone,
    nextRunAt: future.isDone() || startedAt > 0 ? 0 : now() + delayMs,
    runs,
    lastRunAt: series?.lastRunAt ?? startedAt,
    lastOutcome: series ? series.lastOutcome : startedAt > 0 ? future._outcome : undefined,
    lastLagMs: series?.lastLagMs ?? (startedAt && startedAt - queuedAt),
  };
}

interface Parts {
  readonly settings: Settings;
  readonly jobs: OpenJobs;
  readonly reconnector: Reconnector;
}

/** Answers from this process's own futures, and from the last count of the queue and its workers. */
export class RemoteView implements BackendView {
  readonly #parts: Parts;
  #counts: Omit<RemoteFacts, 'queue' | 'connected'> = { waiting: 0, delayed: 0, active: 0, hosts: [] };
  #countingOn: Session | undefined;
  #largestPoolSize = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  counts(): ReturnType<BackendView['counts']> {
    const { scheduled, running } = this.#parts.jobs.phases;
    return {
      poolSize: this.#sum('threads'),
      largestPoolSize: this.#largestPoolSize,
      activeThreads: this.#sum('activeThreads'),
      scheduled,
      running,
      forks: 0,
      steals: 0,
      threadRestarts: this.#sum('threadRestarts'),
    };
  }

  sizing(): ReturnType<BackendView['sizing']> {
    const threads = this.#sum('threads');
    return {
      coreThreads: threads,
      maxThreads: threads,
      tasksPerThread: 1,
      keepAliveMs: 0,
      interruptGraceMs: 0,
      paused: false,
      resizable: false,
    };
  }

  /** Workers tell only how many of their threads are busy at the moment. */
  takeActivePeak(): number {
    return this.#sum('activeThreads');
  }

  threads(): ThreadFacts[] {
    return [];
  }

  *unsettled(): Iterable<TaskFacts> {
    const { jobs } = this.#parts;
    for (const phase of ['running', 'queued', 'scheduled'] as const) {
      let left = jobs.phases[phase];
      for (const job of jobs.values()) {
        if (left === 0) break;
        if (job.stage() !== phase) continue;
        left--;
        yield job;
      }
    }
  }

  *schedules(): Iterable<ScheduleFacts> {
    if (this.#parts.jobs.phases.scheduled === 0) return;
    for (const job of this.#parts.jobs.values()) if (job.series || job.dueAt > 0) yield scheduleFacts(job);
  }

  remote(): RemoteFacts {
    const { settings, reconnector } = this.#parts;
    return { queue: settings.keys.queue, connected: reconnector.session !== undefined, ...this.#counts };
  }

  outage(): OutageFacts | undefined {
    return this.#parts.reconnector.outage;
  }

  /** Takes a new count, unless one is under way. */
  refresh(session: Session): void {
    if (this.#countingOn === session) return;
    this.#countingOn = session;
    this.count(session).catch((error) => session.end(error));
  }

  async count({ queue, redis }: Session): Promise<void> {
    const { keys } = this.#parts.settings;
    const [counts, due, stored, time] = await Promise.all([
      queue.getJobCounts('waiting', 'prioritized', 'delayed', 'active'),
      // BullMQ calls a job delayed until a worker has seen that it is due.
      redis.zcount(keys.bull('delayed'), 0, Date.now() * DELAYED_SCORE_PER_MS),
      redis.hgetall(keys.hosts),
      redis.time(),
    ]);
    const hosts = readHosts(stored).flatMap(([id, record]): HostFacts[] => {
      const { hostname, pid, threads, activeThreads, succeeded, failed, threadRestarts, seenAt } = record;
      const silentMs = epochMsOf(time) - seenAt;
      if (silentMs > HOST_FORGOTTEN_MS) return [];
      const lastSeenEpochMs = Date.now() - silentMs;
      return [{ id, hostname, pid, threads, activeThreads, succeeded, failed, threadRestarts, lastSeenEpochMs }];
    });
    hosts.sort((a, b) => a.id.localeCompare(b.id));
    const { waiting, prioritized, delayed, active } = counts;
    this.#counts = { waiting: waiting + prioritized + due, delayed: Math.max(0, delayed - due), active, hosts };
    this.#largestPoolSize = Math.max(this.#largestPoolSize, this.#sum('threads'));
    this.#countingOn = undefined;
  }

  #sum(figure: 'threads' | 'activeThreads' | 'threadRestarts'): number {
    if (this.#parts.reconnector.isClosed) return 0;
    const live = this.#counts.hosts.filter((host) => Date.now() - host.lastSeenEpochMs < HOST_SILENT_MS);
    return live.reduce((sum, host) => sum + (host[figure] ?? 0), 0);
  }
}
