import { expect, test } from 'vitest';
import { flameTree } from './flame.js';

const node = (id: number, functionName: string, children: number[] = []) => ({
  id,
  children,
  callFrame: { functionName, url: 'a.js', lineNumber: id, columnNumber: 0, scriptId: '1' },
});

const asTheyAre = async (sites) => sites;

test('gives each function its own and its total time, widest child first', async () => {
  const nodes = [node(1, '(root)', [2]), node(2, 'outer', [3, 4, 5]), node(3, ''), node(4, 'hot'), node(5, 'unseen')];
  const profile = { nodes, startTime: 0, endTime: 0, samples: [2, 3, 4, 4, 2], timeDeltas: [9, 1e3, 2e3, 3e3, 4e3] };
  expect(await flameTree(profile, asTheyAre)).toMatchObject({
    totalMs: 10,
    selfMs: 0,
    children: [
      {
        functionName: 'outer',
        line: 3,
        selfMs: 1,
        children: [
          { functionName: 'hot', totalMs: 7 },
          { functionName: '(anonymous)', totalMs: 2 },
        ],
      },
    ],
  });
});

test('puts a garbage collection on top of the code that ran before it', async () => {
  const nodes = [node(1, '(root)', [2, 3, 4]), node(2, 'litter'), node(3, '(garbage collector)'), node(4, '(program)')];
  const profile = { nodes, startTime: 0, endTime: 0, samples: [2, 3, 4, 3, 2], timeDeltas: [9, 1e3, 2e3, 1e3, 4e3] };
  expect((await flameTree(profile, asTheyAre)).children).toMatchObject([
    { functionName: 'litter', selfMs: 1, children: [{ functionName: '(garbage collector)', totalMs: 6 }] },
    { functionName: '(program)' },
  ]);
});
