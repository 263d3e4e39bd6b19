import { copyWords } from '../../transport/codec/format.js';

interface Saving {
  savedArgs: Int32Array | undefined;
  start: number;
  readonly words: number;
}

const CHUNK_WORDS = 4096;
const MOST_WORDS_IN_A_CHUNK = CHUNK_WORDS / 8;

let chunk = new Int32Array(0);
let used = 0;

/** Gives `job` its own copy of the encoded arguments at `start` in `source`. */
export function saveArgsAlone(job: Saving, source: Int32Array, start: number): void {
  job.savedArgs = source.slice(start, start + job.words);
  job.start = 0;
}

/** As {@link saveArgsAlone}, but small jobs share a chunk, which is collected when the last of them has moved on. */
export function saveArgs(job: Saving, source: Int32Array, start: number): void {
  if (job.words > MOST_WORDS_IN_A_CHUNK) {
    saveArgsAlone(job, source, start);
    return;
  }
  if (used + job.words > chunk.length) {
    chunk = new Int32Array(CHUNK_WORDS);
    used = 0;
  }
  copyWords(source, start, job.words, chunk, used);
  job.savedArgs = chunk;
  job.start = used;
  used += job.words;
}
