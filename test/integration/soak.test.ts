import { expect, test } from 'vitest';
import { runNode } from '../support/script.js';

test('the short soak keeps every guarantee', async () => {
  const { code, stdout, stderr } = await runNode([
    'test/soak/run.mjs',
    '--tasks=50000',
    '--kills=25',
    '--children=10',
    '--pools=20',
    '--looks=60',
    '--jobs=0',
  ]);
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(stdout).toMatch(
    /50000 tasks, 25 threads killed.*"killed":10.*20 pools were closed.*No inspection of threads did harm.*Every guarantee held/s,
  );
}, 240_000);
