import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { constants, gunzipSync } from 'node:zlib';
import { encodingOf } from '@forkline/core/backend';
import { type Recording, RecordingReader } from '@forkline/history';
import { megabytes } from '@forkline/history/words';
import { messageOf } from '../api/refusals.js';

/** A recording is held in memory, at about twice its size. */
const MOST_BYTES = 400 * 2 ** 20;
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

/** A file that went with a bug report may have been compressed, or saved again by a shell or an editor. */
function textOf(file: string): string {
  const stored = readFileSync(file);
  const isGzip = stored[0] === 0x1f && stored[1] === 0x8b;
  // This flush gives what there is of a file that is cut short.
  const options = { maxOutputLength: MOST_BYTES, finishFlush: constants.Z_SYNC_FLUSH };
  const bytes = isGzip ? gunzipSync(stored, options) : stored;
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** Reads a folder that a monitor recorded to, or one file. Throws if none of it can be read. */
export function readRecording(path: string): Recording {
  const reader = new RecordingReader();
  let bytes = 0;
  for (const file of filesAt(path)) {
    try {
      bytes += statSync(file).size;
      if (bytes > MOST_BYTES) {
        const limit = megabytes(MOST_BYTES);
        reader.problems.unshift(
          `${basename(file)} and any older files were left out: at most ${limit} are opened at once.`,
        );
        break;
      }
      reader.read(basename(file), textOf(file));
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
