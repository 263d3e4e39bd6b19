import { DEFAULT_WARNING } from '@forkline/facts';
import { expect, test } from 'vitest';
import { IncidentLog } from './incidents.js';

test('a warning that flickers is one incident, and a copy follows it by its changes', () => {
  const [log, copy] = [new IncidentLog(10), new IncidentLog(10)];
  for (let second = 1; second <= 100; second++) {
    const at = second * 1_000;
    log.note([1, 2, 9, 20, 100].includes(second) ? [{ ...DEFAULT_WARNING, id: 'a', sinceAt: at }] : [], at);
    for (const incident of log.after(at - 1_000)) copy.add(incident);
  }
  expect(log.all()).toMatchObject([
    { sinceAt: 1_000, untilAt: 21_000, isOver: true },
    { sinceAt: 100_000, untilAt: null, isOver: false },
  ]);
  expect(copy.all()).toEqual(log.all());
});

test('an incident is remembered at its worst, not as it faded', () => {
  const log = new IncidentLog(10);
  for (const [second, count] of [1, 3, 2, 1].entries()) {
    log.note([{ ...DEFAULT_WARNING, id: 'a', count, message: `lost ${count}` }], second * 1_000);
  }
  log.note([], 4_000);
  expect(log.all()).toMatchObject([{ message: 'lost 3', untilAt: 4_000 }]);
});

test('an incident that was critical stays so', () => {
  const log = new IncidentLog(10);
  for (const [second, severity] of ['warning', 'critical', 'warning'].entries()) {
    log.note([{ ...DEFAULT_WARNING, id: 'a', severity, message: `second ${second}` }], second * 1_000);
  }
  expect(log.all()).toMatchObject([{ severity: 'critical', message: 'second 1', untilAt: null }]);
});
