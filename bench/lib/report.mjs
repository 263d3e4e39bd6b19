import { availableParallelism, cpus, totalmem } from 'node:os';
import { number } from './figures.mjs';

/** Targets. The unit is that of the row's `value`: a ratio unless said. */
export const atLeast = (limit, unit = '×') => ({ sign: '≥', limit, unit, isMet: (value) => value >= limit });
export const atMost = (limit, unit = '×') => ({ sign: '≤', limit, unit, isMet: (value) => value <= limit });
export const above = (limit, unit = '×') => ({ sign: '>', limit, unit, isMet: (value) => value > limit });
export const below = (limit, unit = '×') => ({ sign: '<', limit, unit, isMet: (value) => value < limit });

/** Prints a Markdown table. A cell that is `undefined` shows a dash. */
export function printTable(header, rows) {
  const cells = [header, ...rows].map((row) => row.map((cell) => cell ?? '–'));
  const widths = header.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  console.log(`${[cells[0], rule, ...cells.slice(1)].map(line).join('\n')}\n`);
}

/**
 * Prints a suite's results, each `{ name, forkline, against?, value?, target? }`. `forkline` and `against` are text;
 * `value` is the number that `target` judges. A missed target is printed, and is no failure of the run.
 */
export function printResults(title, results) {
  console.log(`### ${title}\n`);
  printTable(
    ['Row', 'Forkline', 'Against', 'Result', 'Target', 'Verdict'],
    results.map(({ name, forkline, against, value, target }) => [
      name,
      forkline,
      against,
      value === undefined ? undefined : `${number(value)}${target?.unit ?? '×'}`,
      target && `${target.sign} ${number(target.limit)}${target.unit}`,
      target && value !== undefined ? (target.isMet(value) ? 'met' : 'MISSED') : undefined,
    ]),
  );
}

/** The machine and the Node version, in one line. */
export function hardware() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const model = cpus()[0]?.model.trim() ?? 'unknown CPU';
  return `${model}, ${availableParallelism()} cores, ${memory}, ${process.platform} ${process.arch}, Node ${process.version}`;
}
