import { appendFileSync, mkdirSync } from 'node:fs';
import { type FileHandle, mkdir, open, readdir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';

/** No other file in the folder is ever removed. The group names the writer, by its pid and its tag. */
const SEGMENT = /^forkline-\d{8}T\d{9}Z-(\d+-\w{1,4})\w*\.jsonl$/;
/** History is dropped a segment at a time, so a segment is a small share of each bound. */
const SEGMENTS = 16;
const LARGEST_SEGMENT_BYTES = 8 * 2 ** 20;
/** The folder is measured again after this share of `maxBytes` has been written, or after this long. */
const SPARE_SHARE = 1 / 64;
const PRUNE_EVERY_MS = 10_000;
/** A segment that changed this lately belongs to a process that is still writing. */
const ACTIVE_MS = 3_000;
/** The shares of `maxBytes` for the last segments of a process that has ended, and for those of all together. */
const ENDINGS = { each: 1 / 64, all: 1 / 4 };

export interface RecordSettings {
  dir: string;
  maxBytes: number;
  maxAgeMs: number;
}

interface Segment {
  path: string;
  file: FileHandle;
  startedAt: number;
  /** Of whole lines, after the header. */
  bytes: number;
}

interface StoredFile {
  name: string;
  writer: string;
  size: number;
  ageMs: number;
}

/** The files that hold how processes ended, among `files`, which are newest first. */
function endingsAmong(files: StoredFile[], maxBytes: number): StoredFile[] {
  const keptBytes = new Map<string, number>();
  let roomBytes = maxBytes * ENDINGS.all;
  return files.filter(({ writer, size }) => {
    const its = keptBytes.get(writer) ?? 0;
    keptBytes.set(writer, its + size);
    if (its >= maxBytes * ENDINGS.each || size > roomBytes) return false;
    roomBytes -= size;
    return true;
  });
}

/** Appends to files that only their owner can read, and keeps the folder, which other processes may share, in bounds. */
export class Segments {
  readonly #settings: RecordSettings;
  readonly #header: string;
  readonly #tag: string;
  #segment: Segment | undefined;
  /** What may be written before the folder is measured again. */
  #roomBytes = 0;
  #prunedAt = 0;
  #count = 0;
  /** How many processes write to the folder. */
  #writers = 1;

  /** `tag`, of four characters, tells this writer's files from those of one with the same pid, in another container. */
  constructor(settings: RecordSettings, header: string, tag: string) {
    // The application may change its working directory later.
    this.#settings = { ...settings, dir: resolve(settings.dir) };
    this.#header = header;
    this.#tag = tag;
  }

  /**
   * One call at a time. The write usually starts at once, and the next is prepared for afterwards: a process that is
   * running out of heap has few turns of its event loop left. After an error the next call begins a new file, since this
   * one may end in half a line.
   */
  async append(lines: string): Promise<void> {
    const bytes = Buffer.byteLength(lines);
    try {
      const segment = this.#segment && bytes <= this.#roomBytes ? this.#segment : await this.#prepare(bytes);
      await segment.file.appendFile(lines);
      segment.bytes += bytes;
      this.#roomBytes -= bytes;
      await this.#prepare(bytes);
    } catch (error) {
      await this.close().catch(() => {});
      throw error;
    }
  }

  /** For a process that is exiting. It takes a file of its own, since a write to the present one may be under way. */
  appendNow(lines: string): void {
    mkdirSync(this.#settings.dir, { recursive: true, mode: 0o700 });
    appendFileSync(this.nextPath(), this.#header + lines, { flag: 'ax', mode: 0o600 });
  }

  async close(): Promise<void> {
    const segment = this.#segment;
    this.#segment = undefined;
    await segment?.file.close();
    if (segment?.bytes === 0) await rm(segment.path, { force: true });
  }

  nextPath(): string {
    const time = new Date().toISOString().replace(/[-:.]/g, '');
    return join(this.#settings.dir, `forkline-${time}-${process.pid}-${this.#tag}${this.#count++}.jsonl`);
  }

  /** Sees to it that there is room for `bytes`, and a segment to put them in. */
  async #prepare(bytes: number): Promise<Segment> {
    if (this.#segment && (await this.#isOver(this.#segment))) await this.close();
    const isRecent = Date.now() - this.#prunedAt < Math.min(PRUNE_EVERY_MS, this.#settings.maxAgeMs / SEGMENTS);
    if (!this.#segment || !isRecent || bytes > this.#roomBytes) await this.#prune(bytes);
    if (this.#segment) return this.#segment;
    const path = this.nextPath();
    const segment = { path, file: await open(path, 'ax', 0o600), startedAt: Date.now(), bytes: 0 };
    this.#segment = segment;
    await segment.file.appendFile(this.#header);
    return segment;
  }

  /** Whether a segment is full, old, or has been removed. */
  async #isOver({ file, bytes, startedAt }: Segment): Promise<boolean> {
    const { maxBytes, maxAgeMs } = this.#settings;
    const isFull = bytes >= Math.min(maxBytes / SEGMENTS / this.#writers, LARGEST_SEGMENT_BYTES);
    return isFull || Date.now() - startedAt >= maxAgeMs / SEGMENTS || (await file.stat()).nlink === 0;
  }

  /**
   * Removes the oldest segments, until `bytes` and some to spare can be written. It leaves the one being written. The
   * endings of processes go last, or a busy service that has restarted would soon write over its crash.
   */
  async #prune(bytes: number): Promise<void> {
    const { dir, maxBytes, maxAgeMs } = this.#settings;
    await mkdir(dir, { recursive: true, mode: 0o700 });
    const found = (await readdir(dir))
      .filter((name) => SEGMENT.test(name))
      .map(async (name) => {
        const stats = await stat(join(dir, name)).catch(() => undefined);
        const writer = SEGMENT.exec(name)?.[1] as string;
        return stats ? [{ name, writer, size: stats.size, ageMs: Date.now() - stats.mtimeMs }] : [];
      });
    const files = (await Promise.all(found)).flat().sort((a, b) => a.ageMs - b.ageMs);
    this.#prunedAt = Date.now();
    this.#roomBytes = bytes + maxBytes * SPARE_SHARE;
    const active = new Set(files.filter(({ ageMs }) => ageMs < ACTIVE_MS).map(({ writer }) => writer));
    this.#writers = active.add(`${process.pid}-${this.#tag}`).size;
    // Every other process that writes here may use as much room before it looks again.
    let keptBytes = Math.min(this.#writers * (this.#roomBytes + this.#header.length), maxBytes / 2);
    const endings = endingsAmong(
      files.filter(({ writer }) => !active.has(writer)),
      maxBytes,
    );
    const expired = [...new Set([...endings, ...files])].filter(({ size, ageMs }) => {
      keptBytes += size;
      return keptBytes > maxBytes || ageMs > maxAgeMs;
    });
    const paths = expired.map(({ name }) => join(dir, name)).filter((path) => path !== this.#segment?.path);
    await Promise.all(paths.map((path) => rm(path, { force: true })));
  }
}
