import { Future, ScheduledFuture } from '@forkline/core';
import { type Phase, Task, taskFunction } from '@forkline/core/backend';
import type { JobsOptions } from 'bullmq';
import { readCall } from '../envelope/envelope.js';
import { CronSeries } from './cron-series.js';
import { NO_EVENT } from './event-trail.js';
import { applyAnswers, askAbout, cancelledElsewhere, isKnown } from './inspect.js';
import { identify, scheduledFuture } from './new-jobs.js';
import type { StoredSchedule } from './options.js';
import { RemoteJob } from './remote-job.js';
import type { Session } from './session.js';
import type { Submitter } from './submitter.js';

function jobFrom(
  submitter: Submitter,
  future: Future<unknown>,
  data: unknown,
  options: JobsOptions,
  phase: Phase,
): RemoteJob {
  const { call, args } = readCall(future.id, data);
  // Redis knows a module only by its name, so this task has no path and cannot run on a local pool.
  const task = new Task(taskFunction('', call.module, call.export), args);
  return new RemoteJob(submitter, task, future, call, options, phase);
}

async function readJob(submitter: Submitter, { queue, redis }: Session, id: string): Promise<RemoteJob | undefined> {
  const { keys } = submitter.settings;
  // BullMQ's own keys, such as "meta" and "events", share a namespace with its jobs.
  const isJob = (await redis.type(keys.bull(id))) === 'hash' && (await redis.hexists(keys.bull(id), 'data'));
  const stored = isJob ? await queue.getJob(id) : undefined;
  if (!stored) return undefined;
  const { data, opts, timestamp } = stored;
  const dueEpochMs = opts.delay ? timestamp + opts.delay : 0;
  const future = identify(dueEpochMs ? scheduledFuture(dueEpochMs) : new Future(), id);
  const job = jobFrom(submitter, future, data, { ...opts, jobId: id, timestamp }, 'queued');
  if (dueEpochMs) job.dueAt = job.submittedAt + Math.max(0, dueEpochMs - Date.now());
  return job;
}

async function readSchedule(submitter: Submitter, { queue }: Session, id: string): Promise<RemoteJob | undefined> {
  const stored = id.includes(':') ? undefined : await queue.getJobScheduler(id);
  if (!stored?.pattern) return undefined;
  const future = identify(new ScheduledFuture({ onWallClock: true, at: 0 }), id);
  const job = jobFrom(submitter, future, stored.template?.data, stored.template?.opts ?? {}, 'scheduled');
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
async function follow(submitter: Submitter, session: Session, job: RemoteJob): Promise<Found | undefined> {
  const { keys } = submitter.settings;
  const newestEvent = ['xrevrange', keys.bull('events'), '+', '-', 'COUNT', '1'];
  const [events, ...answers] = await askAbout(session.redis, keys, [job], [newestEvent]);
  const known = submitter.jobs.get(job.id);
  if (known || !isKnown(job, answers)) return known;
  job.foundAt = (events as [id: string][])[0]?.[0] ?? NO_EVENT;
  job.wasSent = true;
  submitter.open(job);
  applyAnswers(job, answers, true);
  submitter.stored(job);
  return job;
}

/** The future of the job or schedule `id`, which the executor follows from now on as one of its own. */
export async function findFuture(submitter: Submitter, session: Session, id: string): Promise<Found | undefined> {
  const job = (await readJob(submitter, session, id)) ?? (await readSchedule(submitter, session, id));
  if (job) return session.aheadOfEvents(follow(submitter, session, job));
  const known = submitter.jobs.get(id);
  if (known) return known;
  if (!(await session.redis.exists(submitter.settings.keys.cancelled(id)))) return undefined;
  const future = identify(new Future(), id);
  future._cancel(false, cancelledElsewhere(id));
  return { future };
}
