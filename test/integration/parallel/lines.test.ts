import { execFileSync } from 'node:child_process';
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { ThreadPoolExecutor } from 'forkline';
import { reduceLines } from 'forkline/parallel';
import { afterAll, expect, test } from 'vitest';
import { failureOf, range } from '../../support/pool.js';
import { onShared, tasks, toList } from './support.js';

const on = onShared(() => new ThreadPoolExecutor({ threads: 2 }));
const folder = mkdtempSync(join(tmpdir(), 'forkline-lines-'));
afterAll(() => rmSync(folder, { recursive: true }));

function saved(content: string | Buffer) {
  const path = join(folder, 'lines.txt');
  writeFileSync(path, content);
  return path;
}

async function byReadline(path: string) {
  const lines = [];
  for await (const line of createInterface({ input: createReadStream(path), crlfDelay: Infinity })) lines.push(line);
  return lines;
}

test('the lines are those of readline, wherever the file is cut', () => {
  const piece = fc.constantFrom('\n', '\r\n', '\r', 'a', 'é', '€', '😀', 'a\ufeff');
  const run = fc.tuple(fc.array(piece, { maxLength: 4 }), fc.constantFrom(1, 2, 341, 1023, 1365, 4096, 20_000));
  const text = fc
    .array(run, { maxLength: 6 })
    .map((runs) => runs.map(([pieces, times]) => pieces.join('').repeat(times)).join(''));
  const edges = [4095, 4096, 4097, 65_535, 65_536].map((length) => `${'a'.repeat(length)}\r\n`.repeat(5));
  const examples = ['', '\n', '\r', 'a', '\r\n'.repeat(3000), `a${'\r\n'.repeat(3000)}`, ...edges];
  const property = fc.asyncProperty(text, async (content) => {
    const path = saved(content);
    expect(JSON.stringify(await reduceLines(path, toList, on)) === JSON.stringify(await byReadline(path))).toBe(true);
  });
  return fc.assert(property, {
    seed: 31,
    numRuns: 30,
    examples: examples.map((each): [string] => [each]),
    endOnFailure: true,
  });
});

test('a chunk of slow lines gives the rest back, and none is lost or repeated', async () => {
  const lines = range(300).map((index) => `${index >= 20 && index < 30 ? 'slow' : 'é'} ${index}`);
  const path = saved(lines.join('\r\n'));
  expect(await reduceLines(path, { ...toList, add: tasks.appendSlowly }, on)).toEqual(lines);
});

test('a byte-order mark is no part of the first line, and progress is in bytes', async () => {
  const job = reduceLines(pathToFileURL(saved('\ufeffa\nb\n')), toList, on);
  expect(await job).toEqual(['a', 'b']);
  expect(job.latest).toEqual({ done: 7, total: 7 });
  expect(await reduceLines(saved('\ufeff'), toList, on)).toEqual([]);
});

test.each([1, 2, 54_321, 100_000])('a failure in line %i names it', async (lineNumber) => {
  const path = saved(
    range(100_000)
      .map(String)
      .with(lineNumber - 1, 'bad')
      .join('\r\n'),
  );
  expect(await failureOf(reduceLines(path, toList, on))).toMatchObject({
    lineNumber,
    message: `no good (at line ${lineNumber} of ${path}, in tasks.append)`,
  });
});

test('what cannot be split is refused by name', async () => {
  const refusal = async (path: string) => (await failureOf(reduceLines(path, toList, on))).message;
  expect(await refusal(saved(gzipSync('a\n')))).toContain('it is compressed with gzip');
  for (const text of ['\ufeffab\n', 'ab\n']) {
    expect(await refusal(saved(Buffer.from(text, 'utf16le')))).toContain('it is UTF-16');
    expect(await refusal(saved(Buffer.from(text, 'utf16le').swap16()))).toContain('it is UTF-16');
  }
  execFileSync('mkfifo', [join(folder, 'fifo')]);
  expect(await refusal(join(folder, 'fifo'))).toContain('it is a pipe');
  expect(await refusal(folder)).toContain('it is a directory');
  expect(await refusal(join(folder, 'missing'))).toContain('ENOENT');
});
