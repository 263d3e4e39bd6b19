// The promise at default thresholds, under forkline/register: each cause is named within 25 s.
import { expect, test } from 'vitest';
import { CAUSES, plant } from './planted.js';

test.for(Object.keys(CAUSES))('%s', { timeout: 120_000 }, async (cause) => {
  const program = await plant(cause);
  expect(await program.warningsFor(25_000)).toEqual([]);
  await program.named(25_000);
});
