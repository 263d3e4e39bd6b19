import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { loadConfig } from './load.js';

const folder = mkdtempSync(join(tmpdir(), 'forkline-config-'));
afterAll(() => rmSync(folder, { recursive: true }));

function load(content: string | Buffer) {
  writeFileSync(join(folder, 'forkline.json'), content);
  const { at: _, path: _path, ...config } = loadConfig(join(folder, 'forkline.json'));
  return config;
}

const PLAIN = '{\n  "version": 1,\n  "tasks": ["./a.js"],\n  "executors": [{ "name": "größe", "threads": 2 }]\n}\n';

test.each([
  ['plain', PLAIN],
  ['a byte-order mark', `\uFEFF${PLAIN}`],
  ['CRLF', PLAIN.replaceAll('\n', '\r\n')],
  ['UTF-16 LE', Buffer.from(`\uFEFF${PLAIN}`, 'utf16le')],
  ['UTF-16 BE', Buffer.from(`\uFEFF${PLAIN}`, 'utf16le').swap16()],
  ['comments', `// ours\n${PLAIN.replace('"tasks"', '/* here */ "tasks"')}`],
  ['trailing commas', PLAIN.replace('2 }]', '2, },],')],
])('reads the same with %s', (_, content) => {
  expect(load(content)).toMatchObject({
    port: 7400,
    tasks: [{ file: join(folder, 'a.js') }],
    executors: [{ name: 'größe', threads: 2 }],
  });
});

test.each([
  [PLAIN.replace('threads', 'thread'), /json:4:36: executors\[0\]\.thread: Unknown key\. The keys here are: .*threads/],
  [PLAIN.replace(': 2', ': "2"'), /json:4:36: executors\[0\]\.threads: Expected a number/],
  [PLAIN.replace(': 2', ': 2000'), /executors\[0\]\.threads: Expected at most 128/],
  [PLAIN.replace('"name": "größe",', ''), /json:4:17: executors\[0\]\.name: This is required/],
  [PLAIN.replace('"threads": 2', '"kind": "forkjoin"'), /executors\[0\]\.kind: .*fork-join/],
  [PLAIN.replace('1,', '2, "future": true,'), /^[^\n]*json:2:3: version: .*only version 1\.$/],
  [PLAIN.replace('1,', '1, "version": 1,'), /json:2:17: "version" is given twice/],
  [PLAIN.replace('1,', '1'), /json:3:3: this is not JSON: comma expected/],
  [PLAIN.replace('"tasks"', '“tasks”'), /json:3:3: .*straight double quotes/],
  [PLAIN.replace('./a.js', '.\\jobs\\a.js'), /each backslash twice/],
  [PLAIN.replace('./a.js', '.\\tasks.js'), /each backslash twice/],
  [Buffer.from(PLAIN, 'utf16le'), /neither UTF-8 nor UTF-16 with a byte-order mark/],
  [Buffer.from(PLAIN, 'latin1'), /json:4:27: this text is not UTF-8/],
  [Buffer.from('{ \x93port\x94: 1 }', 'latin1'), /json:1:3: this text is not UTF-8/],
  [Buffer.from('{ "port":\xa01 }', 'latin1'), /json:1:10: this text is not UTF-8/],
  [Buffer.from('{ "tasks": ["\x95\x5c.js"] }', 'latin1'), /json:1:13: this text is not UTF-8/],
  ['{"executors": [{"name": "a"}, {"name": "a"}]}', /executors\[1\]\.name: An earlier executor/],
  ['{"schedules": [{"task": "noop"}]}', /schedules\[0\]: Say when it runs/],
  ['{"health": {"stuckMs": 5}}', /health\.stuckMs: Unknown key.*stuckTaskMs/],
  ['[]', /json:1:1: Expected an object/],
  ['// nothing\n', /is empty/],
  [' '.repeat(2 ** 21), /larger than 1 MB/],
  ['['.repeat(100_000), /nested too deeply/],
])('names mistake %# and its place', (content, message) => {
  expect(() => load(content)).toThrow(message);
});
