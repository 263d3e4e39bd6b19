import { Future, ScheduledFuture } from '@forkline/core';
import { type Phase, termsOf } from '@forkline/core/backend';
import { Task, taskFunction } from '@forkline/core/support';
import type { JobsOptions } from 'bullmq';
import { readCall } from '../envelope/envelope.js';
import { fromJobPriority } from '../redis/layout.js';
import { CronSeries } from './cron-series.js';
import { NO_EVENT } from './event-trail.js';
import { applyAnswers, askAbout, cancelledElsewhere, isKnown } from './inspect.js';
import { scheduledFuture } from './new-jobs.js';
import type { OpenJobs } from './open-jobs.js';
import type { StoredSchedule } from './options.js';
import { identify, type JobHome, RemoteJob } from './remote-job.js';
import type { Session } from './session.js';

/** The executor that looks for a job. */
export interface Finder {
  readonly home: JobHome;
  readonly jobs: OpenJobs;
  /** Makes the job one of the executor's own. */
  adopt(job: RemoteJob): void;
}

type Stored = { id: string; data: unknown; options: JobsOptions; phase: Phase };

function jobFrom(home: JobHome, future: Future<unknown>, { id, data, options, phase }: Stored): RemoteJob {
  const { call, args } = readCall(id, data);
  // Redis knows a module only by its name, so this task has no path and cannot run on a local pool.
  const task = new Task(taskFunction('', call.module, call.export), args);
  const terms = termsOf({ priority: fromJobPriority(options.priority), timeoutMs: call.timeoutMs }, undefined);
  return new RemoteJob(home, task, future, terms).describe(id, call, options, phase);
}

async function readJob(home: JobHome, { queue, redis }: Session, id: string): Promise<RemoteJob | undefined> {
  const { keys } = home.settings;
  // BullMQ's own keys, such as "meta" and "events", share a namespace with its jobs.
  const isJob = (await redis.type(keys.bull(id))) === 'hash' && (await redis.hexists(keys.bull(id), 'data'));
  const stored = isJob ? await queue.getJob(id) : undefined;
  if (!stored) return undefined;
  const { data, opts, timestamp } = stored;
  const dueEpochMs = opts.delay ? timestamp + opts.delay : 0;
  const future = dueEpochMs ? scheduledFuture(dueEpochMs) : new Future();
  const job = jobFrom(home, future, { id, data, options: { ...opts, jobId: id, timestamp }, phase: 'queued' });
  if (dueEpochMs) job.amend({ dueAt: job.submittedAt + Math.max(0, dueEpochMs - Date.now()) });
  return job;
}

async function readSchedule(home: JobHome, { queue }: Session, id: string): Promise<RemoteJob | undefined> {
  const stored = id.includes(':') ? undefined : await queue.getJobScheduler(id);
  if (!stored?.pattern) return undefined;
  const future = new ScheduledFuture({ onWallClock: true, at: 0 });
  const job = jobFrom(home, future, {
    id,
    data: stored.template?.data,
    options: stored.template?.opts ?? {},
    phase: 'scheduled',
  });
  job.series = new CronSeries(future, stored.pattern, stored.tz, true);
  job.series.expect(stored.next);
  return job;
}

export async function listSchedules({ queue }: Session): Promise<StoredSchedule[]> {
  return (await queue.getJobSchedulers(0, -1, true)).flatMap(
    ({ key: id, name: task, pattern: cron, tz: timeZone = '' }) => (cron ? [{ id, task, cron, timeZone }] : []),
  );
}

type Found = Pick<RemoteJob, 'future'>;

/** Opens `job` in the state that Redis has for it, in one step, so that nobody sees it before it has that state. */
async function follow({ home, jobs, adopt }: Finder, session: Session, job: RemoteJob): Promise<Found | undefined> {
  const { keys } = home.settings;
  const newestEvent = ['xrevrange', keys.bull('events'), '+', '-', 'COUNT', '1'];
  const [events, ...answers] = await askAbout(session.redis, keys, [job], [newestEvent]);
  const known = jobs.get(job.id);
  if (known || !isKnown(job, answers)) return known;
  job.foundAt = (events as [id: string][])[0]?.[0] ?? NO_EVENT;
  job.wasSent = true;
  adopt(job);
  applyAnswers(job, answers, true);
  jobs.stored(job);
  return job;
}

/** The future of the job or schedule `id`, which the executor follows from now on as one of its own. */
export async function findFuture(finder: Finder, session: Session, id: string): Promise<Found | undefined> {
  const job = (await readJob(finder.home, session, id)) ?? (await readSchedule(finder.home, session, id));
  if (job) return session.aheadOfEvents(follow(finder, session, job));
  const known = finder.jobs.get(id);
  if (known) return known;
  if (!(await session.redis.exists(finder.home.settings.keys.cancelled(id)))) return undefined;
  const future = identify(new Future(), id);
  future._cancel(false, cancelledElsewhere(id));
  return { future };
}
