import { expect, test } from 'vitest';
import { formatTimestamp } from './format.js';
import { parseTime } from './parse-time.js';

/** A Thursday. */
const NOW = new Date(2026, 11, 17, 9, 30).getTime();

test.each([
  ['2026-12-17 03:15:00', ['03:15', '3:15', ' 3:15 AM ', '3:15\u202fam', '03.15', '3h15', '０３：１５', 'today 3:15']],
  ['2026-12-17 03:15:00', ['2026-12-17 03:15', '2026-12-17T03:15', '17.12.2026 03:15', '17/12/2026 3:15']],
  ['2026-12-17 03:15:00', ['12/17/2026, 3:15:00 AM', '17 Dec 2026 03:15:00', 'Dec 17 03:15:00', '2026/12/17 03:15']],
  ['2026-12-17 03:00:00', ['3am', '3 AM', 'at 3am']],
  [
    '2026-12-16 23:00:00',
    ['23:00', '11pm', 'yesterday 23:00', 'yesterday at 11 pm', 'Wed 23:00', 'last night at 11pm'],
  ],
  ['2026-12-17 07:30:00', ['2 h ago', '2 hours ago', '2h', '-2h', '−2h', 'now-2h', '120m', '120 min ago']],
  ['2026-12-15 09:30:00', ['2d', '2 days ago']],
  ['2026-12-11 14:00:00', ['Friday 14:00', '11.12.2026 14:00', '2026-12-11 14:00']],
  ['2026-12-16 00:00:00', ['yesterday', '2026-12-16', '16 Dec']],
  ['2025-12-31 03:00:00', ['31 Dec 03:00']],
  ['2026-12-17 09:30:00', ['now']],
])('%s is read from %j', (moment, spellings) => {
  for (const text of spellings) expect(formatTimestamp(parseTime(text, NOW).value), text).toBe(moment);
});

test('a time from a log keeps its zone', () => {
  const at = Date.UTC(2026, 11, 17, 3, 15, 7);
  const spellings = [
    '2026-12-17T03:15:07Z',
    '"2026-12-17T04:15:07.000+01:00",',
    '2026-12-17 03:15:07 +0000 UTC',
    '2026-12-17 03:15:07,000 UTC',
    '[17/Dec/2026:04:15:07 +0100]',
    'Thu, 17 Dec 2026 03:15:07 GMT',
    ...[at / 1_000, `${at / 1_000}.000`, at, `${at}000000`].map(String),
  ];
  for (const text of spellings) expect(parseTime(text, NOW), text).toEqual({ value: at });
});

test('what is unclear is refused, and not guessed at', () => {
  expect(parseTime('01/02/2026 03:00', NOW).error).toMatch(/day\/month or month\/day/);
  for (const text of ['soon', '25:00', '315', 'yesterdy 03:00', '2026-02-30', '03:00 - 04:00', '3'.repeat(500)]) {
    expect(parseTime(text, NOW), text).toEqual({ error: expect.stringContaining('Try 03:15') });
  }
  expect(parseTime(' ', NOW)).toEqual({});
});
