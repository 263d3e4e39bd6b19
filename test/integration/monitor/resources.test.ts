// Real programs, all at once, so that each is also the others' loaded machine. resources.soak.ts has the defaults.
import { expect, test } from 'vitest';
import { CAUSES, plant } from './planted.js';

/** The programs share the cores, so a main thread may stand still, and one that is never idle has little of a core. */
const HEALTH = { sustainMs: 1_000, blockedMs: 5_000 };
const FOR_BUSY = { ...HEALTH, sustainMs: 2_000, busyShare: 0.06 };
/** Variants of a rule that another program covers. */
const ONLY_IN_SOAK = ['worker garbage', 'streams', 'cold piscina', 'piscina inputs', 'piscina pools', 'recycling'];

test.skipIf(process.platform === 'win32')(
  'each program is quiet while it is healthy, and then has its fault named with its line',
  { timeout: 150_000 },
  async () => {
    const programs = await Promise.all(
      Object.keys(CAUSES)
        .filter((cause) => !ONLY_IN_SOAK.includes(cause))
        .map((cause) => plant(cause, cause === 'busy' ? FOR_BUSY : HEALTH)),
    );
    const alarms = await Promise.all(programs.map((program) => program.warningsFor(5 * HEALTH.sustainMs)));
    expect.soft(alarms.flat()).toEqual([]);
    const outcomes = await Promise.allSettled(programs.map((program) => program.named(90_000)));
    expect(outcomes.flatMap(({ reason }) => reason?.actual ?? reason ?? [])).toEqual([]);
  },
);
