// Runs the benchmark: every suite, or the suites and rows that are named. The report goes to stdout, in Markdown, and
// each contender's own figures to stderr.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { hardware, judge, options } from './lib/index.mjs';
import { refuse } from './lib/options.mjs';
import { printTables } from './lib/tables.mjs';
import * as affinity from './suites/affinity.mjs';
import * as cold from './suites/cold.mjs';
import * as cpu from './suites/cpu.mjs';
import * as dropIn from './suites/drop-in.mjs';
import * as forkJoin from './suites/fork-join.mjs';
import * as observing from './suites/observing.mjs';
import * as parallel from './suites/parallel.mjs';
import * as pools from './suites/pools.mjs';
import * as processes from './suites/processes.mjs';
import * as scale from './suites/scale.mjs';
import * as service from './suites/service.mjs';
import * as values from './suites/values.mjs';
import * as whatIf from './suites/what-if.mjs';

const SUITES = {
  pools,
  processes,
  affinity,
  values,
  cold,
  service,
  'drop-in': dropIn,
  cpu,
  scale,
  'fork-join': forkJoin,
  parallel,
  observing,
  'what-if': whatIf,
};
/** Suites that are scripts of their own. */
const SCRIPTS = ['sync', 'bullmq', 'dashboard'];

const isNamed = (...names) => options.names.length === 0 || names.some((name) => options.names.includes(name));
const failed = [];
const lines = [];

async function runSuite(suite, { rows }) {
  for (const [row, measure] of Object.entries(rows).filter(([name]) => isNamed(suite, name))) {
    const start = performance.now();
    try {
      for (const result of await measure()) lines.push({ suite, row, ...judge(result) });
    } catch (error) {
      console.error(error);
      failed.push(row);
    }
    console.error(`${row} took ${Math.round((performance.now() - start) / 1000)} s`);
  }
}

async function runScript(name) {
  const flags = ['--rounds', `${options.rounds}`, ...(options.only ? ['--only', options.only] : [])];
  const script = fork(new URL(`./${name}.mjs`, import.meta.url), flags);
  script.on('message', (sent) => lines.push(...sent.map((line) => ({ suite: name, row: name, ...line }))));
  const [status] = await once(script, 'close');
  if (status !== 0) failed.push(name);
}

const contents = [...Object.entries(SUITES).map(([name, { rows }]) => [name, ...Object.keys(rows)]), ...SCRIPTS];
const listing = contents.map((names) => (Array.isArray(names) ? `${names[0]}: ${names.slice(1).join(' ')}` : names));
const unknown = options.names.find((name) => !contents.flat().includes(name));
if (unknown) refuse(`There is no suite or row named "${unknown}". These exist:\n${listing.join('\n')}`);

if (options.list) {
  console.log(listing.join('\n'));
} else {
  console.log(
    `${hardware()}. A figure is the median of ${options.rounds} rounds or more, ± half their range.\n` +
      'After a result, ± is two standard errors. A result in bold missed its target.\n',
  );
  for (const [name, suite] of Object.entries(SUITES)) await runSuite(name, suite);
  for (const name of SCRIPTS) if (isNamed(name)) await runScript(name);
  printTables(lines);
}
if (failed.length > 0) {
  console.error(`These did not finish: ${failed.join(', ')}.`);
  // Their contenders may still be running. Each ends when this process does.
  process.exit(1);
}
