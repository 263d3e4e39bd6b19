import { availableParallelism, cpus, totalmem } from 'node:os';
import { number } from './figures.mjs';

/** Targets. The unit is that of the row's `value`: a ratio unless said. */
export const atLeast = (limit, unit = '×') => ({ sign: '≥', limit, unit, isMet: (value) => value >= limit });
export const atMost = (limit, unit = '×') => ({ sign: '≤', limit, unit, isMet: (value) => value <= limit });
export const above = (limit, unit = '×') => ({ sign: '>', limit, unit, isMet: (value) => value > limit });
export const below = (limit, unit = '×') => ({ sign: '<', limit, unit, isMet: (value) => value < limit });

/** Prints a Markdown table, by default among the notes on stderr. A cell that is `undefined` shows a dash. */
export function printTable(header, rows, print = console.error) {
  const cells = [header, ...rows].map((row) => row.map((cell) => cell ?? '–'));
  const widths = header.map((_, column) => Math.max(3, ...cells.map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  const rule = widths.map((width) => '-'.repeat(width));
  print(`${[cells[0], rule, ...cells.slice(1)].map(line).join('\n')}\n`);
}

/**
 * Turns a result into text. `forkline` and `against` are text already, and `value` is the number that `target` judges.
 * Its `noise`, if known, is a share of it. A missed target is in bold, and is no failure of the run.
 */
export function judge({ name, forkline, against, value, noise, target }) {
  const shown = value === undefined ? undefined : `${number(value)}${target?.unit ?? '×'}`;
  const marked = shown && target && !target.isMet(value) ? `**${shown}**` : shown;
  const result = noise === undefined ? marked : `${marked} ±${Math.round(100 * noise)}%`;
  return { name, forkline, against, result, target: target && `${target.sign} ${number(target.limit)}${target.unit}` };
}

/** For a suite that is a script of its own: sends its results to the run that started it, or else prints them. */
export function reportResults(results) {
  const lines = results.map(judge);
  if (process.send) process.send(lines);
  else printTable(Object.keys(lines[0]), lines.map(Object.values), console.log);
}

/** The machine and the Node version, in one line. */
export function hardware() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const model = cpus()[0]?.model.trim() ?? 'unknown CPU';
  return `${model}, ${availableParallelism()} cores, ${memory}, ${process.platform} ${process.arch}, Node ${process.version}`;
}
