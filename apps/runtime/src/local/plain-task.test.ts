import { now, Task, taskFunction } from '@forkline/core/support';
import { FULL_LOG, TaskLog } from '@forkline/history';
import { expect, test } from 'vitest';
import { isPlain, PlainTask } from './plain-task.js';
import { taskExtras, taskRow } from './task-facts.js';

const at = now();
const facts = {
  task: new Task(taskFunction('file:///tasks.mjs', 'tasks', 'parse'), ['text']),
  future: { id: '7', state: 'succeeded' },
  ...{ priority: 2, timeoutMs: 900, threadId: 3, bytesIn: 5_000 },
  ...{ submittedAt: at - 40, queuedAt: at - 30, startedAt: at - 25, endedAt: at - 5 },
};

test('a log gives the record that would have been written at once, and writes none before it is read', () => {
  const ending = { outcome: 'succeeded', result: 1 } as const;
  const [task, log, row] = [new PlainTask('docs', facts), new TaskLog(FULL_LOG), taskRow('docs', facts, ending)];
  const extras = taskExtras(row, facts, false, ending);
  log.add(Object.assign(task, { standsFor: 4, sampledAt: 9 }));
  expect([isPlain(facts), log.size, log.failures, log.slowerThan(50), task.isWritten]).toEqual([
    true,
    1,
    [],
    [],
    false,
  ]);
  expect(log.records).toStrictEqual([
    { row, extras: { ...extras, settleMs: expect.any(Number) }, standsFor: 4, wasAsked: false, sampledAt: 9 },
  ]);
  expect(log.records[0].extras.settleMs).toBeLessThanOrEqual(extras.settleMs);
  expect(task).toMatchObject({ waitMs: row.waitMs, runMs: row.runMs, endedAt: row.endedAt });
});

test.for([
  { key: 0 },
  { affinity: '' },
  { attributes: {} },
  { trace: {} },
  { failedAttempts: [{}] },
  { loadingAt: at },
  { repeats: true },
  { future: { latest: 0 } },
])('a task with %o is not plain', (special) => expect(isPlain({ ...facts, ...special })).toBe(false));
