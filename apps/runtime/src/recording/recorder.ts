import { now } from '@forkline/core/support';
import { type ProcessHistory, TICK_MS, TRACKS } from '@forkline/history';
import { messageOf } from '../api/refusals.js';
import type { RecordSettings } from './folder.js';
import { RecordingWriter } from './writer.js';

const RETRY_MS = 5_000;

const PROBLEMS: Record<string, string> = {
  ENOSPC: 'the disk is full. Free some space, or lower record.maxBytes',
  EDQUOT: 'the disk quota is used up. Free some space, or lower record.maxBytes',
  EACCES: 'this user may not write there',
  EROFS: 'the file system is read-only',
  EEXIST: 'that is a file, not a folder',
  ENOTDIR: 'part of that path is a file, not a folder',
};

/**
 * The flight recorder: appends what is new in some histories to disk. Writes are asynchronous and one at a time, so a
 * slow disk holds up nothing and queues nothing: the next write has more in it.
 */
export class Recorder {
  /** Where another thread notes a hang of this one. */
  readonly hangFile: { path: string; header: string };
  readonly #settings: RecordSettings;
  readonly #histories: () => ProcessHistory[];
  readonly #writer: RecordingWriter;
  #writing: Promise<void> | undefined;
  #dueAt = 0;
  #isFailing = false;

  /** `histories` gives them as they are at that moment, this process's own first. */
  constructor(settings: RecordSettings, keepValues: boolean, histories: () => ProcessHistory[]) {
    this.#settings = settings;
    this.#histories = histories;
    this.#writer = new RecordingWriter(settings, keepValues);
    this.hangFile = this.#writer.hangFileOf(histories()[0]);
    process.on('exit', this.#atExit);
    this.tick();
  }

  tick(): void {
    if (now() < this.#dueAt || this.#writing) return;
    // By the clock, since a busy main thread spaces its ticks out.
    this.#dueAt = now() + TRACKS[0].intervalMs - TICK_MS / 2;
    this.#writing = this.#write(false).finally(() => {
      this.#writing = undefined;
    });
  }

  async close(): Promise<void> {
    await this.#writing;
    await this.#write(true);
    process.off('exit', this.#atExit);
    await this.#writer.close();
  }

  readonly #atExit = (): void => {
    try {
      this.#writer.writeLastNow(this.#histories());
    } catch {
      // A warning would not be printed any more, and the exit code is the application's.
    }
  };

  async #write(isLast: boolean): Promise<void> {
    try {
      await this.#writer.write(this.#histories(), isLast);
      this.#isFailing = false;
    } catch (error) {
      this.#dueAt = now() + RETRY_MS;
      this.#report(error);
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
