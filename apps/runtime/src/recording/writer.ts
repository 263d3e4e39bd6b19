import { randomBytes } from 'node:crypto';
import { mkdirSync, utimesSync, writeFileSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import {
  type Entry,
  type Excerpt,
  excerptWithoutValues,
  headerLine,
  type LogSizes,
  type ProcessHistory,
  TRACKS,
  type Track,
  TrackCutter,
  trackLines,
} from '@forkline/history';
import { sum } from '../services/sums.js';
import { nameOf } from './files.js';
import { Folder, type RecordSettings } from './folder.js';

/** Records of an executor's recent tasks: a burst is written whole, and a flood does not push all else off the disk. */
const RECENT = { burst: 2_000, perWrite: 50 };
/** One write takes at most this share of `maxBytes`, unless it has no tasks left to leave out. */
const LARGEST_WRITE = 1 / 8;
/** History goes a file at a time, so a file is a small share of each bound. */
const FILES = { inMaxBytes: 32, inMaxAge: 16 };
/** A file is read at one go, so it is small. But it grows to some times its first write, which has a whole state. */
const FILE_BYTES = { least: 256 * 1_024, most: 768 * 1_024, timesFirst: 16 };

/** The file that a track is being written to. */
interface OpenFile {
  readonly name: string;
  readonly handle: FileHandle;
  readonly from: number;
  readonly hasWarning: boolean;
  readonly firstBytes: number;
  /** The bound on its size is for these, or it might never hold more than its first write. */
  laterBytes: number;
  last: Excerpt;
}

/** One process that is being recorded. */
interface Subject {
  readonly source: string;
  readonly cutter: TrackCutter;
  readonly files: Map<Track, OpenFile>;
}

/** An entry, ready for its file. There is none if it begins a new one. */
interface Packed {
  readonly subject: Subject;
  readonly entry: Entry;
  readonly excerpt: Excerpt;
  readonly file: OpenFile | undefined;
  readonly data: Buffer;
}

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

const bytesIn = (batch: Packed[]): number => sum(batch, ({ data }) => data.length);

/**
 * Appends what is new in some histories to files that only their owner can read. Each write is a gzip member of its own,
 * so a file is whole after any of them. It takes the time from the first history, and reads no clock.
 */
export class RecordingWriter {
  readonly #settings: RecordSettings;
  readonly #keepValues: boolean;
  readonly #folder: Folder;
  readonly #tracks: Track[];
  readonly #subjects = new Map<ProcessHistory, Subject>();
  #recentLeft = RECENT.burst;
  #fileCount = 0;

  constructor(settings: RecordSettings, keepValues: boolean) {
    this.#settings = settings;
    this.#keepValues = keepValues;
    this.#folder = new Folder(settings);
    // An entry must not bring back what is past its age.
    this.#tracks = TRACKS.filter(({ intervalMs }, index) => !index || intervalMs <= settings.maxAgeMs / FILES.inMaxAge);
  }

  /** Where another thread can note a hang of this process, and the first line of that file. */
  hangFileOf(history: ProcessHistory): { path: string; header: string } {
    const name = this.#nextName(this.#subjectOf(history), undefined, history.snapshot.at, false);
    return { path: join(this.#folder.dir, name), header: headerLine(TRACKS[0].intervalMs) };
  }

  /**
   * One call at a time. The write usually starts at once, and the next is prepared for afterwards: a process that is
   * running out of heap has few turns of its event loop left. What fails to be written is in the next call's.
   */
  async write(histories: ProcessHistory[], isLast = false): Promise<void> {
    const now = histories[0].snapshot.at;
    let batch = this.#pack(histories, isLast, true);
    if (!this.#folder.hasRoomFor(bytesIn(batch))) {
      // Room for whole states, as pruning may take the files that the changes were for.
      const anew = batch.map(({ subject, entry }) => this.#packed(subject, entry, undefined));
      await this.#prune(bytesIn(anew), now);
      batch = batch.map((packed, index) => (packed.subject.files.has(packed.entry.track) ? packed : anew[index]));
    }
    this.#folder.use(bytesIn(batch));
    const failure = (await Promise.allSettled(batch.map((packed) => this.#append(packed)))).find(
      (result) => result.status === 'rejected',
    );
    if (failure) throw failure.reason;
    const kept = new Set(histories);
    await this.#closeFiles((_, history) => isLast || !kept.has(history));
    for (const history of this.#subjects.keys()) if (!kept.has(history)) this.#subjects.delete(history);
    const nextBytes = bytesIn(batch.filter(({ entry }) => entry.track === TRACKS[0]));
    if (!isLast && (this.#folder.isDue(now) || !this.#folder.hasRoomFor(nextBytes))) await this.#prune(nextBytes, now);
  }

  /** For a process that is exiting. It takes new files, since a write to the present ones may be under way. */
  writeLastNow(histories: ProcessHistory[]): void {
    mkdirSync(this.#folder.dir, { recursive: true, mode: 0o700 });
    for (const { subject, entry, data } of this.#pack(histories, true, false)) {
      const path = join(this.#folder.dir, this.#nextName(subject, entry.track, entry.excerpt.process.at, false));
      writeFileSync(path, data, { flag: 'wx', mode: 0o600 });
      utimesSync(path, new Date(entry.completeAt), new Date(entry.completeAt));
    }
  }

  close(): Promise<void> {
    return this.#closeFiles(() => true);
  }

  #subjectOf(history: ProcessHistory): Subject {
    const subject = this.#subjects.get(history) ?? {
      // The pid alone may be another's, in another container.
      source: `${process.pid}-${randomBytes(4).toString('hex')}`,
      cutter: new TrackCutter(history, this.#tracks),
      files: new Map(),
    };
    this.#subjects.set(history, subject);
    return subject;
  }

  #nextName({ source }: Subject, track: Track | undefined, from: number, hasWarning: boolean): string {
    return nameOf({ from, source, track, number: this.#fileCount++, hasWarning });
  }

  #pack(histories: ProcessHistory[], isLast: boolean, mayAppend: boolean): Packed[] {
    for (let recent = this.#recentLeft; ; recent >>= 2) {
      const batch = histories.flatMap((history) => {
        const subject = this.#subjectOf(history);
        const entries = subject.cutter.cut(sizesFor(recent), isLast);
        return entries.map((entry) =>
          this.#packed(subject, entry, mayAppend ? this.#fileFor(subject, entry) : undefined),
        );
      });
      if (recent > 0 && bytesIn(batch) > this.#settings.maxBytes * LARGEST_WRITE) continue;
      const counts = batch.flatMap(({ excerpt }) => excerpt.executors.map(({ tasks }) => tasks.length));
      const left = Math.max(this.#recentLeft - Math.max(0, ...counts), 0);
      this.#recentLeft = Math.min(left + RECENT.perWrite, RECENT.burst);
      return batch;
    }
  }

  /** The open file, unless it is full or old. A warning begins a file that says so in its name, for whoever prunes. */
  #fileFor({ files }: Subject, { track, excerpt, hasNewWarning }: Entry): OpenFile | undefined {
    const { maxBytes, maxAgeMs } = this.#settings;
    const file = files.get(track);
    if (!file || (hasNewWarning && track === TRACKS[0] && !file.hasWarning)) return undefined;
    const { least, most, timesFirst } = FILE_BYTES;
    const shareBytes = maxBytes / FILES.inMaxBytes / this.#folder.processes;
    const isFull = file.laterBytes >= Math.min(shareBytes, most, Math.max(least, timesFirst * file.firstBytes));
    const isOld = excerpt.process.at - file.from >= Math.min(track.fileMs, maxAgeMs / FILES.inMaxAge);
    return isFull || isOld ? undefined : file;
  }

  #packed(subject: Subject, entry: Entry, file: OpenFile | undefined): Packed {
    const { track } = entry;
    const excerpt = this.#keepValues ? entry.excerpt : excerptWithoutValues(entry.excerpt);
    const { info } = excerpt.process;
    const header = file ? '' : headerLine(track.intervalMs, { info, afterAt: subject.cutter.writtenAt(track) });
    return { subject, entry, excerpt, file, data: gzipSync(header + trackLines(excerpt, file?.last), { level: 4 }) };
  }

  async #append({ subject, entry, excerpt, file: present, data }: Packed): Promise<void> {
    const { track, completeAt, hasNewWarning } = entry;
    const before = subject.files.get(track);
    // After an error the file may end in half a write, so it is put back only if all goes well.
    subject.files.delete(track);
    let file = present;
    try {
      if (!file) {
        const [from, hasWarning] = [excerpt.process.at, hasNewWarning && track === TRACKS[0]];
        const name = this.#nextName(subject, track, from, hasWarning);
        const handle = await open(join(this.#folder.dir, name), 'ax', 0o600);
        file = { name, handle, from, hasWarning, firstBytes: data.length, laterBytes: -data.length, last: excerpt };
      }
      await file.handle.appendFile(data);
      const time = new Date(completeAt);
      // Where times cannot be set, the time of the write is near enough.
      const [{ nlink }] = await Promise.all([file.handle.stat(), file.handle.utimes(time, time).catch(() => {})]);
      if (nlink === 0) return;
      subject.files.set(track, Object.assign(file, { last: excerpt, laterBytes: file.laterBytes + data.length }));
      subject.cutter.done(entry);
    } finally {
      if (!subject.files.has(track)) this.#folder.doubt();
      const left = [...new Set([before, file])].filter((it) => it !== subject.files.get(track));
      await Promise.allSettled(left.map((it) => it?.handle.close()));
    }
  }

  async #prune(bytes: number, now: number): Promise<void> {
    const left = await this.#folder.prune(bytes, now);
    await this.#closeFiles(({ name }) => !left.has(name));
  }

  async #closeFiles(isOver: (file: OpenFile, history: ProcessHistory) => boolean): Promise<void> {
    const closing = [...this.#subjects].flatMap(([history, { files }]) =>
      [...files]
        .filter(([, file]) => isOver(file, history))
        .map(([track, { handle }]) => files.delete(track) && handle.close()),
    );
    await Promise.allSettled(closing);
  }
}
