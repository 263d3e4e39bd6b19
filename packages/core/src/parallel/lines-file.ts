import { open, stat } from 'node:fs/promises';
import type { LinesFile } from './protocol.js';

const BYTE_ORDER_MARK = 'efbbbf';
const UNPACK = 'Unpack it first';
const CONVERT = 'Save it as UTF-8';

/** Files whose lines cannot be found from the middle, by their first bytes in hexadecimal. */
const UNSPLITTABLE: [start: RegExp, kind: string, remedy: string][] = [
  [/^1f8b/, 'compressed with gzip', UNPACK],
  [/^28b52ffd/, 'compressed with zstd', UNPACK],
  [/^fd377a585a00/, 'compressed with xz', UNPACK],
  [/^425a683.314159/, 'compressed with bzip2', UNPACK],
  [/^504b0304/, 'a zip archive', UNPACK],
  [/^(?:fffe0000|0000feff)/, 'UTF-32', CONVERT],
  [/^(?:fffe|feff|(?:(?!00)..00){2}|(?:00(?!00)..){2})/, 'UTF-16', CONVERT],
];

/** Rejects, and says why, unless threads can read the file at `path` in parts. */
export async function inspectFile(path: string): Promise<LinesFile> {
  const refusal = (kind: string, remedy: string): Error =>
    new Error(`reduceLines cannot split ${path}: it is ${kind}. ${remedy}.`);
  const streamed = "Save it to a file, or give its lines to an executor's map()";
  // Before it is opened, as that would wait for the writer of a pipe.
  const stats = await stat(path);
  if (stats.isDirectory()) throw refusal('a directory', 'Give it one file');
  if (!stats.isFile()) throw refusal(stats.isFIFO() ? 'a pipe' : stats.isSocket() ? 'a socket' : 'a device', streamed);
  const file = await open(path);
  try {
    const { buffer, bytesRead } = await file.read(Buffer.alloc(8), 0, 8, 0);
    const { size, ino } = await file.stat();
    if (size < bytesRead) throw refusal('made as it is read, and has no size', streamed);
    const head = buffer.toString('hex', 0, bytesRead);
    for (const [start, kind, remedy] of UNSPLITTABLE) if (start.test(head)) throw refusal(kind, remedy);
    return { path, inode: ino, from: head.startsWith(BYTE_ORDER_MARK) ? BYTE_ORDER_MARK.length / 2 : 0, to: size };
  } finally {
    await file.close();
  }
}
