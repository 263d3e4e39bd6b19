import { CancellationError } from '@forkline/core';
import type { Redis } from 'ioredis';
import { batch } from '../redis/client.js';
import type { Keys } from '../redis/layout.js';
import type { RemoteJob } from './remote-job.js';

const MOST_IN_BATCH = 500;
const QUESTIONS_PER_JOB = 3;

export function cancelledElsewhere(id: string): CancellationError {
  return new CancellationError(`Task ${id} was cancelled in Redis, by another process.`);
}

/** BullMQ's `getJob` would also fetch the arguments, and its `getJobState` scans lists. */
function questionsAbout(keys: Keys, { id, series }: RemoteJob): string[][] {
  return [
    ['hmget', keys.bull(series ? `repeat:${id}` : id), 'name', 'finishedOn', 'returnvalue', 'failedReason', 'progress'],
    ['zscore', keys.bull('delayed'), id],
    ['mget', keys.bull(`${id}:lock`), keys.cancelled(id)],
  ];
}

/** Applies what Redis said about a job, and returns whether the job is there. */
function apply(job: RemoteJob, answers: unknown[], isThorough: boolean): boolean {
  const [name, finishedOn, returned, failure, report] = answers[0] as (string | null)[];
  const [lock, cancelled] = answers[2] as (string | null)[];
  if (job.series) return name !== null;
  if (report && (isThorough || finishedOn)) job.report(report, true);
  if (cancelled) job.leave('cancelled', cancelledElsewhere(job.id));
  else if (finishedOn) job.finish(returned !== null, returned ?? failure ?? '');
  else if (isThorough && name !== null) job.moveTo(lock ? 'running' : answers[1] === null ? 'queued' : 'scheduled');
  return name !== null;
}

/**
 * Reads the jobs from Redis, settles those that have ended, and returns those that are not there. If `isThorough`,
 * events were missed, so it also takes each job's state and latest report.
 */
export async function inspect(redis: Redis, keys: Keys, jobs: RemoteJob[], isThorough: boolean): Promise<RemoteJob[]> {
  const missing: RemoteJob[] = [];
  for (let start = 0; start < jobs.length; start += MOST_IN_BATCH) {
    const part = jobs.slice(start, start + MOST_IN_BATCH).filter((job) => job.isStored && !job.future.isDone());
    const answers = await batch(
      redis,
      part.flatMap((job) => questionsAbout(keys, job)),
    );
    for (const job of part) if (!apply(job, answers.splice(0, QUESTIONS_PER_JOB), isThorough)) missing.push(job);
  }
  return missing;
}
