// A line belongs to the chunk in which it begins, and is read to its end. It ends at \n, \r\n or a lone \r, as for
// `readline`. Those bytes are never part of another UTF-8 character, so whole lines can be decoded alone.
import { constants } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import type { Landmark, LinesFile, Reply } from '../protocol.js';
import type { Chunk } from './chunk.js';

const BLOCK_BYTES = 64 * 1024;
const SEARCH_BYTES = 4096;
const LF = 10;
const CR = 13;

/** The index after the first line ending at or after `from`, or -1. The caller must know what follows a last \r. */
function afterEnding(bytes: Buffer, from: number): number {
  for (let at = from; at < bytes.length; at++) {
    if (bytes[at] === LF || (bytes[at] === CR && bytes[at + 1] !== LF)) return at + 1;
  }
  return -1;
}

function linesIn(bytes: Buffer): string[] {
  const text = bytes.toString();
  const lines = text.split(text.includes('\r') ? /\r\n?|\n/ : '\n');
  if (lines.at(-1) === '') lines.pop();
  return lines;
}

class LineReader {
  readonly #file: LinesFile;
  readonly #fd: number;
  #buffer = Buffer.allocUnsafeSlow(BLOCK_BYTES + SEARCH_BYTES);

  constructor(file: LinesFile) {
    this.#file = file;
    this.#fd = openSync(file.path, 'r');
  }

  /** The whole lines that begin from `start` up to `end`, a block at a time. Each overwrites the last. */
  *blocks(start: number, end: number): Generator<{ at: number; bytes: Buffer }> {
    const { to, inode, path } = this.#file;
    if (fstatSync(this.#fd).ino !== inode) throw new Error(`${path} was replaced while reduceLines was reading it.`);
    for (let at = this.#lineStart(start, end); at < end; ) {
      const limit = at + constants.MAX_STRING_LENGTH;
      const next = this.#lineStart(Math.min(at + BLOCK_BYTES, end), Math.min(to, limit));
      if (next === limit) throw new RangeError(`${path} has a line, after byte ${at}, that is too long for a string.`);
      yield { at, bytes: this.#read(at, next) };
      at = next;
    }
  }

  close(): void {
    closeSync(this.#fd);
  }

  /** Where the first line begins at or after `from`, or `limit` if none does before that. */
  #lineStart(from: number, limit: number): number {
    if (from === this.#file.from) return from;
    for (let at = from - 1; at < limit - 1; at += SEARCH_BYTES) {
      // One byte more, to see what follows a \r.
      const found = afterEnding(this.#read(at, Math.min(at + SEARCH_BYTES + 1, this.#file.to)), 0);
      if (found > 0 && found <= SEARCH_BYTES) return Math.min(at + found, limit);
    }
    return limit;
  }

  #read(start: number, end: number): Buffer {
    const length = end - start;
    if (length > this.#buffer.length) this.#buffer = Buffer.allocUnsafeSlow(length);
    for (let filled = 0; filled < length; ) {
      const count = readSync(this.#fd, this.#buffer, filled, length - filled, start + filled);
      if (count === 0) throw new Error(`${this.#file.path} became shorter while reduceLines was reading it.`);
      filled += count;
    }
    return this.#buffer.subarray(0, length);
  }
}

/** Adds the lines that begin from `start` up to `end`. A line that fails is numbered by counting on from `known`. */
export async function foldLines(
  chunk: Chunk,
  file: LinesFile,
  start: number,
  end: number,
  known: Landmark,
): Promise<Reply<{ lines: number; accumulators: unknown[] }>> {
  const [, initial] = chunk.functions;
  const progress = { accumulator: undefined as unknown, count: 0 };
  const reader = new LineReader(file);
  let lines = 0;
  let reached = end;
  try {
    for (const { at, bytes } of reader.blocks(start, end)) {
      if (lines === 0) progress.accumulator = await initial();
      const isOver = await chunk.fold(linesIn(bytes), progress).catch((error) => {
        chunk.throwIfInterrupted();
        let lineNumber = known.lines + progress.count + 1;
        for (const earlier of reader.blocks(known.at, at)) lineNumber += linesIn(earlier.bytes).length;
        throw chunk.blameLine(error, lineNumber, file.path);
      });
      lines += progress.count;
      if (!isOver) continue;
      let after = 0;
      for (let line = 0; line < progress.count; line++) after = afterEnding(bytes, after);
      if (after > 0) reached = Math.min(at + after, end);
      break;
    }
  } finally {
    reader.close();
  }
  if (lines === 0) return chunk.reply({ lines, accumulators: [] }, end - start);
  const reply = chunk.replyWithAccumulator(progress.accumulator, reached - start);
  return { ...reply, value: { lines, accumulators: [reply.value] } };
}
