import { CancellationError } from '@forkline/core';
import { now } from '@forkline/core/backend';
import { readEnding } from '../envelope/envelope.js';
import { CANCELLED_EVENT } from '../redis/layout.js';
import { runOf } from '../redis/schedules.js';
import { cancelledElsewhere, inspect } from './inspect.js';
import type { RemoteJob } from './remote-job.js';
import type { Session } from './session.js';
import type { Submitter } from './submitter.js';

/** Well under the 10,000 events that BullMQ keeps, so a read that comes back short has missed nothing. */
const MOST_READ = 2_000;
const BLOCK_MS = 500;
const SWEEP_EVERY_MS = 2_000;
const MOST_SWEPT = 250;

type Entry = [id: string, fields: string[]];

function field(fields: string[], name: string): string {
  for (let index = 0; index < fields.length; index += 2) if (fields[index] === name) return fields[index + 1];
  return '';
}

/** Compares two ids of stream entries. */
function isAfter(a: string, b: string): boolean {
  const [[aTime, aCount], [bTime, bCount]] = [a, b].map((id) => id.split('-').map(Number));
  return aTime > bTime || (aTime === bTime && aCount > bCount);
}

/**
 * Keeps the futures in step with Redis for one session. Events do it as long as none is missed. When some may have been,
 * after a reconnection or because the stream was trimmed past the reader, every open job is read back. A slow sweep
 * finds jobs that were deleted with no event. (BullMQ's `QueueEvents` cannot tell of a gap, and holds the process open.)
 */
export class EventReader {
  readonly #submitter: Submitter;
  readonly #session: Session;
  readonly #stream: string;
  #cursor = '0-0';
  /** Jobs that were not there. Each is judged only once the reader has caught up, since its result may be on the way. */
  readonly #missing = new Map<RemoteJob, 'lost' | 'deleted' | 'complete'>();
  /** Jobs that were sent twice, whose first copy may have ended unseen, and schedules that may have had their last run. */
  readonly #doubtful: RemoteJob[] = [];
  #sweep: Iterator<RemoteJob> | undefined;
  #sweptAt = now();

  constructor(submitter: Submitter, session: Session) {
    this.#submitter = submitter;
    this.#session = session;
    this.#stream = submitter.settings.keys.bull('events');
  }

  async run(onReady: () => void): Promise<void> {
    await this.#reconcile();
    await this.#read(false);
    if (this.#session.isOpen) onReady();
    while (this.#session.isOpen) {
      await this.#read(this.#missing.size === 0);
      if (this.#doubtful.length > 0) await this.#inspect(this.#doubtful.splice(0), 'lost');
      if (now() - this.#sweptAt > SWEEP_EVERY_MS) await this.#inspect(this.#nextToSweep(), 'deleted');
    }
  }

  /** The place in the stream is taken first, so whatever the reading misses is announced after it. */
  async #reconcile(): Promise<void> {
    const [newest] = await this.#session.reader.xrevrange(this.#stream, '+', '-', 'COUNT', 1);
    this.#cursor = newest?.[0] ?? '0-0';
    await this.#session.firstReadings();
    const jobs = [...this.#submitter.jobs.values()];
    // Their endings may be among the events that were missed.
    for (const { series } of jobs) series?.openRuns.clear();
    await this.#inspect(jobs, 'lost');
  }

  async #inspect(jobs: RemoteJob[], ifMissing: 'lost' | 'deleted'): Promise<void> {
    const missing = await inspect(this.#session.reader, this.#submitter.settings.keys, jobs, ifMissing === 'lost');
    // A master that has become a replica drops the writes that the new one never had. Those are lost, and not deleted.
    if (ifMissing === 'deleted' && missing.size > 0) await this.#session.checkMaster();
    for (const [job, absence] of missing) {
      if (absence === 'complete') this.#missing.set(job, absence);
      else if (this.#missing.get(job) !== 'lost') this.#missing.set(job, ifMissing);
    }
  }

  #nextToSweep(): RemoteJob[] {
    this.#sweptAt = now();
    this.#sweep ??= this.#submitter.jobs.values();
    const jobs: RemoteJob[] = [];
    while (this.#sweep && jobs.length < MOST_SWEPT) {
      const { done, value } = this.#sweep.next();
      if (done) this.#sweep = undefined;
      else jobs.push(value);
    }
    return jobs;
  }

  async #read(mayBlock: boolean): Promise<void> {
    const { reader } = this.#session;
    const from = this.#cursor;
    const blocking = mayBlock ? ['BLOCK', BLOCK_MS] : [];
    const reply = await reader.call('XREAD', 'COUNT', MOST_READ, ...blocking, 'STREAMS', this.#stream, from);
    const entries = (reply as [[key: string, Entry[]]] | null)?.[0][1] ?? [];
    const isBehind = entries.length === MOST_READ;
    const [oldest] = isBehind ? await reader.xrange(this.#stream, '-', '+', 'COUNT', 1) : [];
    await this.#session.firstReadings();
    for (const [id, fields] of entries) {
      this.#cursor = id;
      this.#apply(fields);
    }
    if (oldest && isAfter(oldest[0], from)) await this.#reconcile();
    else if (!isBehind) this.#judgeMissing();
  }

  #judgeMissing(): void {
    for (const [job, verdict] of this.#missing) {
      if (job.future.isDone()) continue;
      if (verdict === 'lost') this.#submitter.storeAgain(job);
      else if (verdict === 'complete') job.completeSeries();
      else job.leave('cancelled', new CancellationError(`Task ${job.id} was deleted from Redis, or evicted.`));
    }
    this.#missing.clear();
  }

  #apply(fields: string[]): void {
    const id = field(fields, 'jobId');
    const event = field(fields, 'event');
    const job = this.#awaitingEvent(id);
    if (job) this.#applyToJob(job, event, fields);
    else this.#applyToRun(id, event, fields);
  }

  /** The open job of that id, unless it was found in a state that is newer than the event at the cursor. */
  #awaitingEvent(id: string): RemoteJob | undefined {
    const job = this.#submitter.jobs.get(id);
    return job?.found?.session === this.#session && !isAfter(this.#cursor, job.found.afterEvent) ? undefined : job;
  }

  #applyToJob(job: RemoteJob, event: string, fields: string[]): void {
    switch (event) {
      case 'waiting':
        job.moveTo('queued');
        break;
      case 'delayed':
        job.moveTo('scheduled');
        break;
      case 'active':
        job.moveTo('running');
        break;
      case 'progress':
        job.report(field(fields, 'data'), false);
        break;
      case 'completed':
        job.finish(true, field(fields, 'returnvalue'));
        break;
      case 'failed':
        job.finish(false, field(fields, 'failedReason'));
        break;
      case 'duplicated':
        this.#submitter.stored(job);
        this.#doubtful.push(job);
        break;
      case 'removed':
      case CANCELLED_EVENT:
        // Of a schedule that this executor made, its own word is about an earlier one of the same id.
        if (job.found || field(fields, 'by') !== this.#submitter.id) job.leave('cancelled', cancelledElsewhere(job.id));
    }
  }

  #applyToRun(runId: string, event: string, fields: string[]): void {
    const run = runOf(runId);
    const job = run && this.#awaitingEvent(run.scheduleId);
    if (!run || !job?.series) return;
    const { series } = job;
    if (event === 'waiting') series.openRuns.add(runId);
    else if (event === 'active') series.runStarted(runId, run.dueEpochMs);
    else if (event === 'progress') job.report(field(fields, 'data'), false);
    else if (event === 'completed' || event === 'failed') {
      series.runEnded(runId, event === 'completed' ? 'succeeded' : 'failed');
      if (series.pendingEpochMs === undefined) this.#doubtful.push(job);
      if (event === 'completed') return;
      this.#submitter.reportError(readEnding(runId, false, field(fields, 'failedReason')).result, job.task);
    }
  }
}
