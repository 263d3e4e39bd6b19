import { expect, test } from 'vitest';
import { runNode } from '../support/script.js';

test('the short soak keeps every guarantee', async () => {
  const { code, stdout, stderr } = await runNode([
    'test/soak/run.mjs',
    '--tasks=10000',
    '--kills=10',
    '--children=5',
    '--pools=10',
    '--looks=60',
    '--jobs=0',
  ]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(
    /10000 tasks, 10 threads killed.*"killed":5.*10 pools were closed.*No inspection of threads did harm.*Every guarantee held/s,
  );
}, 240_000);
