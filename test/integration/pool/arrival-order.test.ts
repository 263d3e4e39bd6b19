import { expect, test } from 'vitest';
import { Log, poolForTest, range, tasks } from '../../support/pool.js';

const SEND = {
  broadcast: (pool, task) => pool.broadcast(task),
  affinity: (pool, task) => pool.submit(task, { affinity: 'a' }),
  plain: (pool, task) => pool.submit(task),
};

test.for([
  ['broadcast', 'plain'],
  ['broadcast', 'affinity'],
  ['affinity', 'plain'],
])('a task (%s) that arrives while its thread looks for work stays ahead of the next (%s)', async (kinds) => {
  const pool = poolForTest();
  await pool.submit(tasks.stumble(1));
  const log = new Log(300);
  for (const round of range(150)) {
    await Promise.all(kinds.map((kind, place) => SEND[kind](pool, log.task(2 * round + place))));
  }
  expect(log.entries).toEqual(range(300));
});
