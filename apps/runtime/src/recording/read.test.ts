import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { recordedProcesses } from '../processes/recorded-processes.js';
import { Scope, scopeOver } from '../processes/scope.js';
import { frameOf } from '../services/frame.js';
import { QUERIES } from '../services/queries.js';
import { readRecording } from './read.js';

const V1 = readFileSync(new URL('../../../../test/fixtures/monitor/recording-v1.jsonl', import.meta.url), 'utf8');
const LINES = V1.trimEnd().split('\n');
const folder = mkdtempSync(join(tmpdir(), 'forkline-recording-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function read(content: string | Buffer) {
  writeFileSync(join(folder, 'a.jsonl'), content);
  const scope = new Scope((await recordedProcesses(await readRecording(folder))).moment(), {});
  return {
    scope,
    frame: frameOf(scope, ''),
    tasks: scope.onRecord(undefined).flatMap(({ executor }) => executor.log.records),
  };
}

test.each([
  ['a byte-order mark', `\uFEFF${V1}`],
  ['CRLF and empty lines', V1.replaceAll('\n', '\r\n\r\n')],
  ['UTF-16', Buffer.from(`\uFEFF${V1}`, 'utf16le')],
  ['gzip', gzipSync(V1)],
  ['gzip that is cut short', gzipSync(V1).subarray(0, -8)],
  ['no last line end', V1.trimEnd()],
  ['every line twice', V1 + V1],
  ['fields of a later release', V1.replaceAll('{"untilAt"', '{"later":[1],"untilAt"')],
])('reads the same with %s', async (_, content) => {
  const [{ frame, tasks }, plain] = [await read(content), await read(V1)];
  expect([frame, tasks]).toEqual([plain.frame, plain.tasks]);
});

test('a folder that release 0.2.0 wrote opens whole: a process that hung and was killed, and the next', async () => {
  const dir = fileURLToPath(new URL('../../../../test/fixtures/monitor/recorded-by-0.2.0', import.meta.url));
  const lines = readdirSync(dir).flatMap((name) =>
    readFileSync(join(dir, name), 'utf8').trimEnd().split('\n').slice(1),
  );
  const [hang, ...excerpts] = lines.map((line) => JSON.parse(line));
  const processes = await recordedProcesses(await readRecording(dir));
  for (const { process, warnings, executors } of excerpts) {
    const [{ history }] = (await scopeOver(processes, { at: process.at, process: process.info.bootId })).members;
    expect(history.snapshot).toMatchObject(process);
    expect(history.warnings).toEqual(
      expect.arrayContaining(warnings.map((warning) => expect.objectContaining(warning))),
    );
    for (const { snapshot, tasks, steps } of executors) {
      const { snapshot: read, log, series } = history.all()[0];
      expect(read).toMatchObject(snapshot);
      expect(log.records.slice(log.size - tasks.length)).toMatchObject(tasks);
      expect(series.after(steps[0]?.from ?? Infinity)).toMatchObject(steps);
    }
  }
  const hung = frameOf(await scopeOver(processes, { at: hang.at }), '');
  expect([hung.processes[0].state, hung.health.warnings[0].title]).toEqual(['blocked', 'Main thread hung']);
  const end = await scopeOver(processes, {});
  expect([end.members.map(({ state }) => state), end.moment.recording.problems]).toEqual([['gone', 'live'], []]);
  expect((await QUERIES['history.latency'](end, { metric: 'run', windowMs: 60_000 })).percentiles.count).toBe(6);
});

test('a torn or damaged line costs that line alone', async () => {
  const torn = await read(V1.slice(0, -100));
  expect(torn.frame.recording.problems).toEqual([expect.stringContaining('last line of a.jsonl is cut short')]);
  expect(torn.frame.at).toBe(JSON.parse(LINES.at(-2)).process.at);
  const damaged = await read([LINES[0], '\0\0\0', ...LINES.slice(1)].join('\n'));
  expect(damaged.frame.recording.problems).toEqual([expect.stringContaining('1 damaged line, from line 2')]);
  expect(damaged.tasks).toHaveLength(4);
});

test.each([
  [V1.replace('"version":1', '"version":3'), /a\.jsonl is a recording of version 3.*Upgrade/],
  ['{"traceEvents":[]}', /a\.jsonl is not a Forkline recording/],
  ['', /a\.jsonl is empty/],
  [`${LINES[0]}\n${'1\n'.repeat(20_000)}`, /a\.jsonl has more than 10,?000 damaged lines/],
  [LINES[0], /holds no recorded history/],
])('says why file %# cannot be opened', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message);
});

test('a field that is missing or of another type breaks no page', async () => {
  const keys = [
    ...new Set(
      LINES.slice(1)
        .join()
        .match(/(?<=")\w+(?=":)/g),
    ),
  ].filter((key) => !/^(process|info|bootId|at|executor|name)$/.test(key));
  const property = fc.asyncProperty(
    fc.constantFrom(...keys),
    fc.constantFrom(undefined, null, 'x', [], {}),
    async (key, other) => {
      const changed = LINES.slice(1).map((line) =>
        JSON.stringify(JSON.parse(line), (name, value) => (name === key ? other : value)),
      );
      const { scope } = await read([LINES[0], ...changed].join('\n'));
      for (const { executor } of scope.live()) {
        const query = { executor: executor.name, windowMs: 60_000, limit: 100, metric: 'run', search: 'jobs' };
        for (const ask of Object.values(QUERIES)) JSON.stringify(await ask(scope, query));
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 60 });
});
