// The report as people read it: the verdict, each warning, and then the figures.
import { shownId } from '@forkline/facts';
import { counted, lasting, megabytes, percent } from '@forkline/history/words';
import { shortened } from '../local/describe.js';
import { comparisonSummary } from './baseline.js';
import type { Report, ReportedWarning } from './report.js';
import { plain, type Style, styleFor, table, wrapped } from './terminal.js';

const WIDTH = { least: 40, inPipe: 100, most: 110 };
const MOST_ROWS = 5;
const LABEL = '   Remedy  ';

interface Page {
  width: number;
  style: Style;
}

const count = (value: number): string => value.toLocaleString('en-US');
const orDash = (value: number | null, words: (value: number) => string): string =>
  value === null ? '-' : words(value);

function verdict({ warnings, program, from, to, processes }: Report, { style, width }: Page): string[] {
  const found = warnings.length > 0 ? counted(warnings.length, 'warning') : 'no warnings';
  const what = `${lasting(to - from)} of ${program ? program.command.join(' ') : 'a recording'}`;
  const summary = `Forkline doctor: ${found} in ${what}${processes > 1 ? `, over ${processes} processes` : ''}.`;
  const colour = program?.failed ? 'red' : warnings.length > 0 ? 'yellow' : 'green';
  const how = program?.signal ? `was killed by ${program.signal}` : `exited with status ${program?.exitCode}`;
  const lines = [...wrapped(summary, width), ...(program?.failed ? [`The program failed: it ${how}.`] : [])];
  return lines.map((line) => style('bold', style(colour, line)));
}

function finding(warning: ReportedWarning, index: number, { from, processes }: Report, page: Page): string[] {
  const { style, width } = page;
  const { title, severity, guess, sinceAt, untilAt, pids, frames } = warning;
  const second = (at: number): string => `${Math.max(Math.round((at - from) / 1_000), 0)} s`;
  const circumstances = [
    ...(severity === 'critical' ? ['critical'] : []),
    ...(guess ? ['a guess'] : []),
    `from ${second(sinceAt)} to ${untilAt === null ? 'the end' : second(untilAt)}`,
    ...(processes > 1 ? [pids.length > 1 ? `in ${pids.length} processes` : `in process ${pids[0]}`] : []),
  ];
  const labelled = (label: string, text: string): string[] =>
    wrapped(text, width - LABEL.length).map(
      (line, at) => style('dim', `   ${at === 0 ? label : ''}`.padEnd(LABEL.length)) + line,
    );
  const place = frames.find(({ library }) => !library);
  const name = place?.functionName && !place.functionName.startsWith('_on') ? `${place.functionName}, ` : '';
  return [
    `${style('bold', `${index + 1}. ${plain(title)}`)} ${style('dim', `(${circumstances.join(', ')})`)}`,
    ...labelled('Where', place ? `${name}${place.shortUrl}:${place.line}` : ''),
    ...labelled('', place?.sourceLine ? shortened(`> ${place.sourceLine}`, width - LABEL.length) : ''),
    ...labelled('Cause', warning.message),
    ...labelled('Remedy', warning.remedy),
  ];
}

function changes({ regressions = [], comparison }: Report, { style, width }: Page): string[] {
  if (!comparison) return [];
  const summary = wrapped(comparisonSummary({ regressions, comparison }), width);
  return [
    ...summary.map((line) => style('bold', style(regressions.length > 0 ? 'yellow' : 'green', line))),
    ...regressions.flatMap(({ message }) => wrapped(message, width - 2).map((line, at) => (at ? '  ' : '- ') + line)),
  ];
}

function figures(heads: string[], textColumns: number, rows: string[][], { style }: Page): string[] {
  if (rows.length === 0) return [];
  const shown = rows.slice(0, MOST_ROWS);
  const known = (row: string[]): string[] => row.filter((_, column) => shown.some((it) => it[column] !== '-'));
  const [head, ...lines] = table([heads, ...shown].map(known), known(heads.slice(0, textColumns)).length);
  const more = rows.length > MOST_ROWS ? [`and ${rows.length - MOST_ROWS} more, which --json lists`] : [];
  return [style('dim', head), ...lines, ...more.map((line) => style('dim', line))];
}

function tables({ executors, threads, tasks, processes }: Report, page: Page): string[][] {
  const executorRows = executors.map((it) => [
    it.name,
    it.kind,
    it.madeAt ?? '-',
    count(it.threads),
    percent(it.busy),
    orDash(it.queued, count),
  ]);
  const threadRows = threads
    .toSorted((a, b) => Math.sign(a.threadId) - Math.sign(b.threadId) || (b.cpuMs ?? 0) - (a.cpuMs ?? 0))
    .map((it) => [
      `${it.executor === null ? 'main' : `${shownId(it.threadId)} of ${it.executor}`}${processes > 1 ? `, process ${it.pid}` : ''}`,
      orDash(it.cpuMs, lasting),
      orDash(it.heapUsedBytes, megabytes),
      orDash(it.longestStallMs, lasting),
    ]);
  const taskRows = tasks.map((it) => [
    it.name,
    it.executor,
    count(it.succeeded),
    count(it.failed),
    ...[it.runP50Ms, it.runP99Ms, it.waitP99Ms].map((ms) => orDash(ms, lasting)),
  ]);
  return [
    figures(['executor', 'kind', 'made at', 'threads', 'busy', 'queued'], 3, executorRows, page),
    figures(['thread', 'CPU', 'heap', 'longest stall'], 1, threadRows, page),
    figures(['task', 'executor', 'succeeded', 'failed', 'run p50', 'run p99', 'wait p99'], 2, taskRows, page),
  ];
}

export function reportText(report: Report, stream: NodeJS.WriteStream): string {
  const width = Math.min(Math.max(stream.columns || WIDTH.inPipe, WIDTH.least), WIDTH.most);
  const page = { width, style: styleFor(stream) };
  const blocks = [
    verdict(report, page),
    changes(report, page),
    ...report.warnings.map((warning, index) => finding(warning, index, report, page)),
    ...tables(report, page),
    report.notes.flatMap((note) => wrapped(note, width)),
  ];
  return blocks.flatMap((lines) => (lines.length > 0 ? lines.join('\n') : [])).join('\n\n');
}
