import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { constants, gunzipSync } from 'node:zlib';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { type Recording, RecordingReader } from '@forkline/history';
import { megabytes } from '@forkline/history/words';
import { messageOf } from '../api/refusals.js';

/** Once expanded. A recording is held in memory at about twice its size, beside the text of the file that is being read. */
const MOST_BYTES = Math.min(400 * 2 ** 20, getHeapStatistics().heap_size_limit / 5);
const MOST_PROBLEMS = 10;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  EACCES: 'only its owner may read it',
};

function reasonOf(error: unknown): string {
  return REASONS[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
}

/** Newest first. */
function filesAt(path: string): string[] {
  try {
    if (!statSync(path).isDirectory()) return [path];
    const names = readdirSync(path).filter((name) => /^[^.].*\.jsonl(\.gz)?$/i.test(name));
    return names
      .sort()
      .reverse()
      .map((name) => join(path, name));
  } catch (cause) {
    throw new Error(`Cannot open ${path}: ${reasonOf(cause)}.`, { cause });
  }
}

/** A file that went with a bug report may have been compressed. `undefined` if it holds more than `mostBytes`. */
function bytesOf(file: string, mostBytes: number): Buffer | undefined {
  if (statSync(file).size > mostBytes) return undefined;
  const stored = readFileSync(file);
  if (stored[0] !== 0x1f || stored[1] !== 0x8b) return stored;
  try {
    // This flush gives what there is of a file that is cut short.
    return gunzipSync(stored, { maxOutputLength: Math.floor(mostBytes), finishFlush: constants.Z_SYNC_FLUSH });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw new Error('its compression is damaged', { cause: error });
  }
}

/** Reads a folder that a monitor recorded to, or one file. Throws if none of it can be read. */
export function readRecording(path: string): Recording {
  const reader = new RecordingReader();
  let bytesLeft = MOST_BYTES;
  for (const file of filesAt(path)) {
    try {
      const bytes = bytesOf(file, bytesLeft);
      if (!bytes) {
        const limit = megabytes(MOST_BYTES);
        reader.problems.unshift(
          `${basename(file)} and any older files were left out: at most ${limit} are opened at once, counted without compression.`,
        );
        break;
      }
      bytesLeft -= bytes.length;
      // A shell or an editor may have saved it again.
      reader.read(basename(file), legacyHookDecode(bytes));
    } catch (error) {
      reader.problems.push(`${basename(file)} could not be read: ${reasonOf(error)}.`);
    }
  }
  const others = reader.problems.splice(MOST_PROBLEMS).length;
  if (others > 0) reader.problems.push(`There are problems with ${others} more files.`);
  const recording = reader.finish();
  if (recording) return recording;
  throw new Error([`${path} holds no recorded history.`, ...reader.problems].join('\n'));
}
