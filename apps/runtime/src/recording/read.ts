import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { getHeapStatistics } from 'node:v8';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { hangInWords, Meter, RecordingReader, TooLarge } from '@forkline/history';
import { megabytes } from '@forkline/history/words';
import { Archive, type NamedProcess, named } from './archive.js';
import { parseName } from './files.js';
import { expanded, inTurns, type RecordedProcess, reasonOf, StoredPieces, wholeProcess } from './pieces.js';

const MOST_PROBLEMS = 10;
const MB = 2 ** 20;

export interface Recording {
  /** Oldest first, and at least one. */
  readonly processes: readonly NamedProcess[];
  readonly archive: Archive;
  readonly from: number;
  readonly to: number;
  /** What could not be read so far, in sentences. */
  problems(): string[];
}

/** The heap that is free for lasting objects. Up to a third of its limit is for young ones. */
export function freeHeapBytes(): number {
  const { heap_size_limit, used_heap_size } = getHeapStatistics();
  return Math.max((heap_size_limit * 2) / 3 - used_heap_size, 0);
}

/** The files that have to be read whole, newest first: all but those whose names tell what is in them. */
function filesAt(path: string): { files: string[]; isFolder: boolean } {
  try {
    if (!statSync(path).isDirectory()) return { files: [path], isFolder: false };
    const names = readdirSync(path).filter((name) => /^[^.].*\.jsonl(\.gz)?$/i.test(name) && !parseName(name));
    const newestFirst = names.sort().reverse();
    return { files: newestFirst.map((name) => join(path, name)), isFolder: true };
  } catch (cause) {
    throw new Error(`Cannot open ${path}: ${reasonOf(cause)}.`, { cause });
  }
}

async function readWhole(files: string[], heapBytes: number, problems: string[]): Promise<RecordedProcess[]> {
  const reader = new RecordingReader(new Meter(heapBytes * 0.4));
  const mostBytes = Math.min(400 * MB, heapBytes / 6);
  let bytesLeft = mostBytes;
  for (const file of files) {
    const name = basename(file);
    try {
      if (statSync(file).size > bytesLeft) throw new TooLarge();
      const bytes = await expanded(readFileSync(file), bytesLeft);
      bytesLeft -= bytes.length;
      // A shell or an editor may have saved it again.
      problems.push(...[(await inTurns(reader.read(name, legacyHookDecode(bytes)))) ?? []].flat());
    } catch (error) {
      if (!(error instanceof TooLarge)) {
        problems.push(`${name} could not be read: ${reasonOf(error)}.`);
        continue;
      }
      problems.unshift(
        `All or the end of ${name} was left out, and so were any older files: at most ${megabytes(mostBytes)} are ` +
          'opened at once, counted without compression, and less if that would fill the heap.',
      );
      break;
    }
  }
  return [...reader.processes.values()].flatMap((contents) => {
    const { info, states, hang } = contents;
    if (info && states.length > 0) return wholeProcess(info, contents);
    if (hang) problems.push(`A process hung with no history on disk. ${hangInWords(hang)}`);
    return [];
  });
}

/** Opens a folder that a monitor recorded to, or one file. Rejects if none of it can be read. */
export async function readRecording(path: string): Promise<Recording> {
  const { files, isFolder } = filesAt(path);
  const heapBytes = freeHeapBytes();
  const mostBytes = Math.min(256 * MB, heapBytes / 5);
  const stored = new StoredPieces(path, mostBytes);
  const own: string[] = [];
  const found = [...(await readWhole(files, heapBytes, own)), ...(isFolder ? await stored.processes() : [])];
  const problems = (): string[] => {
    const all = [...own, ...stored.problems.values()];
    const others = all.splice(MOST_PROBLEMS).length;
    return others > 0 ? [...all, `There are problems with ${others} more files.`] : all;
  };
  const [processes, archive] = [named(found, []), new Archive(mostBytes)];
  const to = await archive.endOf(processes);
  if (to === 0) throw new Error([`${path} holds no recorded history.`, ...problems()].join('\n'));
  // A name gives the time of a file's first state only to the millisecond.
  const [{ from, lanes }] = processes;
  return { processes, archive, from: Math.min(lanes[0][0].track ? from + 1 : from, to), to, problems };
}
