import { randomBytes } from 'node:crypto';
import { now } from '@forkline/core/backend';
import { excerptLine, headerLine, type LogSizes, type ProcessHistory, TICK_MS } from '@forkline/history';
import { messageOf } from '../api/refusals.js';
import { type RecordSettings, Segments } from './segments.js';

const WRITE_EVERY_MS = 750;
const RETRY_MS = 5_000;
/** Records of an executor's recent tasks: a burst is written whole, and a flood does not push all else off the disk. */
const RECENT = { burst: 2_000, perWrite: 50 };
/** One write takes at most this share of `maxBytes`. */
const LARGEST_WRITE = 1 / 4;

const PROBLEMS: Record<string, string> = {
  ENOSPC: 'the disk is full. Free some space, or lower record.maxBytes',
  EDQUOT: 'the disk quota is used up. Free some space, or lower record.maxBytes',
  EACCES: 'this user may not write there',
  EROFS: 'the file system is read-only',
  EEXIST: 'that is a file, not a folder',
  ENOTDIR: 'part of that path is a file, not a folder',
};

function sizesFor(recent: number): LogSizes {
  return {
    recent,
    failed: recent >> 1,
    cancelled: recent >> 3,
    asked: recent >> 3,
    eachBucket: Math.min(recent >> 4, 1),
    even: true,
  };
}

/**
 * The flight recorder: appends what is new in some histories to disk. Writes are asynchronous and one at a time, so a
 * slow disk holds up nothing and queues nothing: the next write has more in it.
 */
export class Recorder {
  /** Where another thread notes a hang of this one. */
  readonly hangFile: { path: string; header: string };
  readonly #settings: RecordSettings;
  readonly #keepValues: boolean;
  readonly #histories: () => ProcessHistory[];
  readonly #segments: Segments;
  /** How far each history is on disk. */
  readonly #writtenUntil = new WeakMap<ProcessHistory, number>();
  #recentLeft = RECENT.burst;
  #writing: Promise<void> | undefined;
  #dueAt = 0;
  #isFailing = false;

  /** `histories` gives them as they are at that moment. */
  constructor(settings: RecordSettings, keepValues: boolean, histories: () => ProcessHistory[]) {
    this.#settings = settings;
    this.#keepValues = keepValues;
    this.#histories = histories;
    const header = headerLine(WRITE_EVERY_MS);
    this.#segments = new Segments(settings, header, randomBytes(2).toString('hex'));
    this.hangFile = { path: this.#segments.nextPath(), header };
    process.on('exit', this.#atExit);
    this.tick();
  }

  tick(): void {
    if (now() < this.#dueAt || this.#writing) return;
    // By the clock, since a busy main thread spaces its ticks out.
    this.#dueAt = now() + WRITE_EVERY_MS - TICK_MS / 2;
    this.#writing = this.#write().finally(() => {
      this.#writing = undefined;
    });
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#write();
    process.off('exit', this.#atExit);
    await this.#segments.close().catch((error: unknown) => this.#report(error));
  }

  readonly #atExit = (): void => {
    try {
      const { lines } = this.#unwritten();
      if (lines) this.#segments.appendNow(lines);
    } catch {
      // A warning would not be printed any more, and the exit code is the application's.
    }
  };

  async #write(): Promise<void> {
    try {
      const { lines, untilAts } = this.#unwritten();
      if (lines) await this.#segments.append(lines);
      for (const [history, untilAt] of untilAts) this.#writtenUntil.set(history, untilAt);
      this.#isFailing = false;
    } catch (error) {
      this.#dueAt = now() + RETRY_MS;
      this.#report(error);
    }
  }

  #unwritten(): { lines: string; untilAts: Map<ProcessHistory, number> } {
    const afterAt = (history: ProcessHistory): number => this.#writtenUntil.get(history) ?? 0;
    const changed = this.#histories().filter((history) => history.untilAt > afterAt(history));
    const untilAts = new Map(changed.map((history) => [history, history.untilAt]));
    for (let recent = this.#recentLeft; ; recent >>= 2) {
      const excerpts = changed.map((history) => history.excerpt(afterAt(history), sizesFor(recent)));
      const lines = excerpts.map((excerpt) => excerptLine(excerpt, this.#keepValues)).join('');
      if (recent > 0 && lines.length > this.#settings.maxBytes * LARGEST_WRITE) continue;
      const most = Math.max(0, ...excerpts.flatMap(({ executors }) => executors.map(({ tasks }) => tasks.length)));
      this.#recentLeft = Math.min(Math.max(this.#recentLeft - most, 0) + RECENT.perWrite, RECENT.burst);
      return { lines, untilAts };
    }
  }

  /** Once for each spell of failures. */
  #report(error: unknown): void {
    if (this.#isFailing) return;
    this.#isFailing = true;
    const problem = PROBLEMS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    process.emitWarning(
      `The monitor cannot record to ${this.#settings.dir}: ${problem}. The application is not affected, and recording ` +
        'goes on as soon as it can.',
      { type: 'ForklineWarning' },
    );
  }
}
