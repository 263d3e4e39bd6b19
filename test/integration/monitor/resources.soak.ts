// The promise at default thresholds, under forkline/register: each cause is named within 25 s.
import { expect, test } from 'vitest';
import { CAUSES, plant } from './planted.js';

/** These need a core to themselves. The rest run together. */
const HEAVY = /busy|garbage|hashing|lookups|inputs|forks/;
const causes = Object.keys(CAUSES);
const groups = [
  { name: 'programs that compute little', group: causes.filter((cause) => !HEAVY.test(cause)) },
  ...causes.filter((cause) => HEAVY.test(cause)).map((name) => ({ name, group: [name] })),
];

test.for(groups)('$name', { timeout: 150_000 }, async ({ group }) => {
  const programs = await Promise.all(group.map((cause) => plant(cause)));
  expect((await Promise.all(programs.map((program) => program.warningsFor(25_000)))).flat()).toEqual([]);
  const outcomes = await Promise.allSettled(programs.map((program) => program.named(25_000)));
  expect(outcomes.flatMap(({ reason }) => reason?.actual ?? reason ?? [])).toEqual([]);
});
