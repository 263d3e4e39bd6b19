import { expect, test } from 'vitest';
import { flameOf } from './call-sites.js';

const frame = (functionName: string, shortUrl: string, selfMs: number, ...children) => ({
  functionName,
  shortUrl,
  library: shortUrl !== 'tasks.js',
  idle: functionName === '(idle)',
  line: 1,
  selfMs,
  children,
});
const widths = ({ children }) => children.map(({ name, total }) => [name, total]);

const zip = (ms: number) =>
  frame('gzipSync', 'node:zlib', 0, frame('process', 'node:zlib', ms - 5, frame('onChunk', 'tasks.js', 5)));
const loop = (name: string, ms: number) =>
  frame(name, 'forkline/worker.cjs', 1, frame('resize', 'tasks.js', 0, zip(ms)));
const profile = frame('(root)', '', 0, loop('turn', 30), loop('wake', 20), frame('(idle)', '', 48));

test("a folded flame graph starts at the user's code, has one frame for a library call, and loses no time", () => {
  const flame = flameOf(profile, { foldLibraries: true, hideIdle: false });
  expect([flame.total, flame.self]).toEqual([100, 0]);
  expect(widths(flame)).toEqual([
    ['resize', 50],
    ['turn', 1],
    ['wake', 1],
    ['(idle)', 48],
  ]);
  expect(flame.children[0].children).toMatchObject([
    { name: 'gzipSync', total: 50, self: 40, children: [{ name: 'onChunk', total: 10 }] },
  ]);
});

test('unfolded it has every frame, and hidden idle time leaves the whole width to the rest', () => {
  const flame = flameOf(profile, { foldLibraries: false, hideIdle: true });
  expect(flame.total).toBe(52);
  expect(widths(flame)).toEqual([
    ['turn', 31],
    ['wake', 21],
  ]);
});
