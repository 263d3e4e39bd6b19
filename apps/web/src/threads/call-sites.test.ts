import { expect, test } from 'vitest';
import { flameOf } from './call-sites.js';

const frame = (functionName: string, url: string, totalMs: number, ...children) => ({
  functionName,
  url,
  line: 1,
  selfMs: 0,
  totalMs,
  children,
});
const widths = ({ children }) => children.map(({ name, totalMs }) => [name, totalMs]);

test("a flame graph starts at the user's code, joins what the run loop kept apart, and loses no time", () => {
  const task = (ms: number) => frame('resize', 'file:///app/tasks.js', ms, frame('gzipSync', 'node:zlib', ms));
  const loop = (name: string, ms: number) =>
    frame(name, '/app/node_modules/forkline/dist/worker.cjs', ms + 1, task(ms));
  const flame = flameOf(frame('(root)', '', 100, loop('turn', 30), loop('wake', 20), frame('(idle)', '', 48)));
  expect(widths(flame)).toEqual([
    ['resize', 50],
    ['(idle)', 48],
  ]);
  expect(widths(flame.children[0])).toEqual([['gzipSync', 50]]);
  expect(flame.selfMs).toBe(2);
});
