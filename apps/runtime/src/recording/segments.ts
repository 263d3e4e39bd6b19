import { appendFileSync, mkdirSync } from 'node:fs';
import { type FileHandle, mkdir, open, readdir, rm, stat } from 'node:fs/promises';
import { join, resolve } from 'node:path';

/** No other file in the folder is ever removed. */
const SEGMENT = /^forkline-\d{8}T\d{9}Z-\d+-\w+\.jsonl$/;
/** History is dropped a segment at a time, so a segment is a small share of each bound. */
const SEGMENTS = 16;
const LARGEST_SEGMENT_BYTES = 8 * 2 ** 20;
/** The folder is measured again after this share of `maxBytes` has been written, or this long. */
const PRUNE_AFTER = { share: 1 / 64, ms: 10_000 };
/** A segment that changed this lately belongs to a process that is still writing. */
const ACTIVE_MS = 3_000;

export interface RecordSettings {
  dir: string;
  maxBytes: number;
  maxAgeMs: number;
}

interface Segment {
  path: string;
  file: FileHandle;
  startedAt: number;
  bytes: number;
}

/** Appends to files that only their owner can read, and keeps the folder, which other processes may share, in bounds. */
export class Segments {
  readonly #settings: RecordSettings;
  readonly #header: string;
  readonly #tag: string;
  #segment: Segment | undefined;
  #pruned = { at: 0, bytesSince: 0 };
  #count = 0;

  /** `tag` tells this writer's files from those of one with the same pid, in another container. */
  constructor(settings: RecordSettings, header: string, tag: string) {
    // The application may change its working directory later.
    this.#settings = { ...settings, dir: resolve(settings.dir) };
    this.#header = header;
    this.#tag = tag;
  }

  /** One call at a time. After an error the next begins a new file, since this one may end in half a line. */
  async append(lines: string): Promise<void> {
    const bytes = Buffer.byteLength(lines);
    try {
      await this.#makeRoom(bytes + this.#header.length);
      if (await this.#isOver()) await this.close();
      this.#segment ??= await this.#begin();
      await this.#segment.file.appendFile(this.#segment.bytes === 0 ? this.#header + lines : lines);
      this.#segment.bytes += bytes;
    } catch (error) {
      const failed = this.#segment;
      await this.close().catch(() => {});
      if (failed?.bytes === 0) await rm(failed.path, { force: true });
      throw error;
    }
  }

  /** For a process that is exiting. It takes a file of its own, since a write to the present one may be under way. */
  appendNow(lines: string): void {
    mkdirSync(this.#settings.dir, { recursive: true, mode: 0o700 });
    appendFileSync(this.#nextPath(), this.#header + lines, { flag: 'ax', mode: 0o600 });
  }

  async close(): Promise<void> {
    const file = this.#segment?.file;
    this.#segment = undefined;
    await file?.close();
  }

  #nextPath(): string {
    const time = new Date().toISOString().replace(/[-:.]/g, '');
    return join(this.#settings.dir, `forkline-${time}-${process.pid}-${this.#tag}${this.#count++}.jsonl`);
  }

  async #begin(): Promise<Segment> {
    const path = this.#nextPath();
    return { path, file: await open(path, 'ax', 0o600), startedAt: Date.now(), bytes: 0 };
  }

  /** Whether the present segment is full, old, or has been removed. */
  async #isOver(): Promise<boolean> {
    if (!this.#segment) return false;
    const { file, bytes, startedAt } = this.#segment;
    const { maxBytes, maxAgeMs } = this.#settings;
    const isFull = bytes >= Math.min(maxBytes / SEGMENTS, LARGEST_SEGMENT_BYTES);
    return isFull || Date.now() - startedAt >= maxAgeMs / SEGMENTS || (await file.stat()).nlink === 0;
  }

  async #makeRoom(bytes: number): Promise<void> {
    const { dir, maxBytes, maxAgeMs } = this.#settings;
    const slackBytes = maxBytes * PRUNE_AFTER.share;
    const isRecent = Date.now() - this.#pruned.at < Math.min(PRUNE_AFTER.ms, maxAgeMs / SEGMENTS);
    this.#pruned.bytesSince += bytes;
    if (this.#segment && isRecent && this.#pruned.bytesSince <= slackBytes) return;
    this.#pruned = { at: Date.now(), bytesSince: 0 };

    await mkdir(dir, { recursive: true, mode: 0o700 });
    const files: { path: string; size: number; ageMs: number }[] = [];
    for (const name of (await readdir(dir)).filter((name) => SEGMENT.test(name))) {
      const stats = await stat(join(dir, name)).catch(() => undefined);
      if (stats) files.push({ path: join(dir, name), size: stats.size, ageMs: Date.now() - stats.mtimeMs });
    }
    // Each process that writes here may add its slack before it looks again.
    const writers = new Set(files.filter(({ ageMs }) => ageMs < ACTIVE_MS).map(({ path }) => path.split('-').at(-2)));
    let room = maxBytes - bytes - Math.min(Math.max(writers.size, 1) * slackBytes, maxBytes / 2);
    for (const { path, size, ageMs } of files.sort((a, b) => a.ageMs - b.ageMs)) {
      room -= size;
      if (room < 0 || ageMs > maxAgeMs) await rm(path, { force: true });
    }
  }
}
