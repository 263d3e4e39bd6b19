import { expect, test } from 'vitest';
import { cronTimes } from './cron.js';

function runs(expression: string, timeZone: string, after: string, count: number) {
  const next = cronTimes(expression, timeZone);
  let time = Date.parse(after);
  return Array.from({ length: count }, () => {
    time = next(time) as number;
    return new Date(time).toISOString().slice(5, 16);
  });
}

const NEW_YORK = 'America/New_York';

test.each([
  ['keeps its local hour', '0 9 * * *', NEW_YORK, '2027-03-13T00:00Z', ['03-13T14:00', '03-14T13:00']],
  ['runs a skipped time after the gap', '30 2 * * *', NEW_YORK, '2027-03-14T00:00Z', ['03-14T07:00', '03-15T06:30']],
  [
    'runs it after a gap that ends at midnight',
    '30 23 * * *',
    'America/Nuuk',
    '2027-03-27T12:00Z',
    ['03-28T01:00', '03-29T00:30'],
  ],
  ['does so from months before', '0,30 23 27 3 *', 'America/Nuuk', '2026-07-01T00:00Z', ['03-28T01:00', '03-28T00:00']],
  ['runs a repeated time once', '30 1 * * *', NEW_YORK, '2026-11-01T00:00Z', ['11-01T05:30', '11-02T06:30']],
  ['treats listed times as fixed', '30 1,13 * * *', NEW_YORK, '2026-11-01T00:00Z', ['11-01T05:30', '11-01T18:30']],
  ['keeps an interval in spring', '*/30 * * * *', NEW_YORK, '2027-03-14T06:10Z', ['03-14T06:30', '03-14T07:00']],
  ['keeps an interval in autumn', '0 * * * *', NEW_YORK, '2026-11-01T04:30Z', ['11-01T05:00', '11-01T06:00']],
  [
    'follows a half-hour change',
    '0 9 * * *',
    'Australia/Lord_Howe',
    '2026-10-02T00:00Z',
    ['10-02T22:30', '10-03T22:00'],
  ],
])('across a change of clocks, cron %s', (_, expression, timeZone, after, expected) => {
  expect(runs(expression, timeZone, after, 2)).toEqual(expected);
});

test.each([
  ['\ufeff 0  9 * *\tmon-fri \r\n', ['12-21T09:00', '12-22T09:00']],
  ['0\u00a09 * * MON\u2013FRI', ['12-21T09:00', '12-22T09:00']],
  ['0 9 1, 15 * *', ['01-01T09:00', '01-15T09:00']],
  ['0 0/5 * * * ?', ['12-20T00:05', '12-20T00:10']],
  ['@daily', ['12-21T00:00', '12-22T00:00']],
  ['0 0 L * *', ['12-31T00:00', '01-31T00:00']],
])('reads %j as people write it', (expression, expected) => {
  expect(runs(expression, 'utc', '2026-12-20T00:00Z', 2)).toEqual(expected);
});

test('a stored schedule keeps its ambiguous zone', () => {
  expect(cronTimes('0 9 * * *', 'PST', true)(0)).toBe(17 * 3_600_000);
});

test.each([
  ['61 * * * *', undefined, /'61 \* \* \* \*' is not a cron expression: .*minute: 61\. Its fields are/],
  ['', undefined, /not a cron expression/],
  ['2999-01-01T00:00:00', undefined, /not a cron expression/],
  ['1,'.repeat(600), undefined, /at most 1000 characters/],
  [5, undefined, /must be a string/],
  ['* * * * *', 'BST', /BST.* is ambiguous/],
  ['* * * * *', 'est', /est.* is ambiguous/],
  ['* * * * *', 'Mars/Olympus', /timeZone must be an IANA name.*Mars\/Olympus/],
])('refuses bad input %#', (expression, timeZone, message) => {
  expect(() => cronTimes(expression as string, timeZone)).toThrow(message);
});
