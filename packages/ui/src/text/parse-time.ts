import { casual } from 'chrono-node/en';

const EXAMPLES = 'Try 03:15, yesterday 23:00, 2 h ago or 2026-12-31 03:15.';

/** What logs and other tools write, each with a spelling that the parser knows. */
const RESPELLINGS: [RegExp, string][] = [
  [/^["'[]|["'\],]+$/g, ''],
  // Grafana's now-2h.
  [/^(?:now ?)?- ?(\d.*)$/i, '$1 ago'],
  [/^(\d+ ?(?:s|m|min|h|d|w))$/i, '$1 ago'],
  // Go, and so Alertmanager.
  [/([+-]\d{4}) [A-Z]{3,5}$/, '$1'],
  // Python and Java put a comma before the milliseconds.
  [/(:\d\d),(\d+)/, '$1.$2'],
  // Access logs.
  [/^(\d\d)\/([a-z]{3})\/(\d{4}):/i, '$1 $2 $3 '],
  [/^(\d\d?)\.(\d\d?)\.(\d{4})/, '$3-$2-$1'],
  [/(^| )(\d\d?)[.h](\d\d)$/, '$1$2:$3'],
];

/** The units in which a number is a time since 1970, by its digits. */
const MS_BY_DIGITS: Record<number, number> = { 10: 1_000, 13: 1, 16: 1e-3, 19: 1e-6 };

/**
 * A moment as people type or paste one, in the browser's time zone unless it names another. One that leaves out the
 * day or the year is the latest that is not after `now`. Empty text has neither a value nor an error.
 */
export function parseTime(typed: string, now: number): { value?: number; error?: string } {
  const plain = typed.normalize('NFKC').replaceAll('−', '-').replace(/\s+/g, ' ').trim();
  if (plain === '') return {};
  if (plain.length > 100) return { error: `That is too long for a time. ${EXAMPLES}` };
  const text = RESPELLINGS.reduce((spelt, [from, to]) => spelt.replace(from, to), plain);
  const msPerUnit = MS_BY_DIGITS[/^(\d+)(\.\d+)?$/.exec(text)?.[1].length ?? 0];
  if (msPerUnit) return { value: Math.round(Number(text) * msPerUnit) };
  const [, first, second] = (/(?<![\d/-])(\d\d?)[/-](\d\d?)(?![\d:])/.exec(text) ?? []).map(Number);
  if (first !== second && Math.max(first, second) <= 12) {
    return { error: `${first}/${second} could be day/month or month/day. Name the month, or begin with the year.` };
  }
  const [result] = casual.parse(text, new Date(now));
  // A part that was not understood could change the meaning of the rest.
  if (!result || result.end || result.text.length < text.length) return { error: `That is not a time. ${EXAMPLES}` };
  const { start } = result;
  const date = start.date();
  const isDayAlone = !/\d.*(ago|:)|now|night|noon|morning|evening/i.test(text) && !start.isCertain('hour');
  if (isDayAlone) date.setHours(0, 0, 0, 0);
  if (date.getTime() > now) {
    if (!start.isCertain('day')) date.setDate(date.getDate() - (start.isCertain('weekday') ? 7 : 1));
    else if (!start.isCertain('year')) date.setFullYear(date.getFullYear() - 1);
  }
  return { value: date.getTime() };
}
