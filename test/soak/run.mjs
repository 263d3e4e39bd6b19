// The soak: mixed tasks on every local executor while threads are killed, the same for child processes, many
// short-lived pools, stacks and profiles of threads that come and go, and then jobs and cron schedules over
// a Redis that keeps failing.
// npm run soak -- [--seed N] [--size FRACTION] [--tasks N] [--kills N] [--children N] [--pools N]
//   [--looks N] [--jobs N] [--minutes N]
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { installMissingPrograms, requireProgram } from '../../scripts/programs.mjs';
import { CORES, soakWithFaults } from './faults.mjs';
import { soakInspection } from './inspection.mjs';
import { churnPools } from './pools.mjs';
import { soakProcesses } from './processes.mjs';
import { soakRedis } from './redis.mjs';

const DEFAULTS = {
  seed: 1,
  size: 1,
  tasks: 5_000_000,
  kills: 1000,
  children: 1000,
  pools: 1000,
  looks: 10_000,
  jobs: 100_000,
  minutes: 30,
};
/** Resident memory swings with the number of threads alive, so it gets more room than the heap. */
const MOST_GROWTH_MB = { heap: 4, rss: 128 };
/** Below these, chance may leave some kind of fault out. Many kills find their thread between two tasks. */
const ENOUGH = { tasks: 10_000, kills: 200 };

function readFlags() {
  const options = Object.fromEntries(Object.keys(DEFAULTS).map((name) => [name, { type: 'string' }]));
  const flags = { ...DEFAULTS };
  for (const [name, text] of Object.entries(parseArgs({ options }).values)) {
    flags[name] = Number(text);
    assert(flags[name] >= 0, `--${name} must be a number, 0 or more, but it is "${text}".`);
  }
  for (const name of ['tasks', 'kills', 'children', 'pools', 'looks', 'jobs'])
    flags[name] = Math.round(flags[name] * flags.size);
  return flags;
}

/** Compares the least of the last two samples with the most of the second and third: the first is the warm-up. */
function verifyFlat(samples) {
  for (const [kind, most] of Object.entries(MOST_GROWTH_MB)) {
    const megabytes = samples.map((sample) => sample[kind]);
    const growth = Math.min(...megabytes.slice(-2)) - Math.max(...megabytes.slice(1, 3));
    console.log(`  ${kind}, MB: ${megabytes.map((value) => value.toFixed(1)).join(' ')}`);
    assert(growth < most, `The ${kind} grew by ${growth.toFixed(1)} MB.`);
  }
}

/** A soak in which nothing went wrong has shown nothing. */
function verifyFaults({ endings, channelUses, killed, mostAlive, periodicRuns, stats }) {
  for (const ending of ['value', 'RangeError', 'CancellationError', 'TimeoutError']) {
    assert(endings[ending] > 0, `No task ended with a ${ending}.`);
  }
  assert(killed < ENOUGH.kills || endings.WorkerLostError > 0, 'No thread was killed with a task in hand.');
  assert(mostAlive > CORES, `There were never more than ${mostAlive} threads, on ${CORES} cores.`);
  for (const kind of ['port', 'shared', 'stream', 'reused', 'broadcast', 'nested']) {
    assert(channelUses[kind] > 0, `No use of the kind "${kind}" went through.`);
  }
  assert(periodicRuns > 0, 'The periodic task never ran.');
  assert(stats.find(({ kind }) => kind === 'fork-join').steals > 0, 'No fork was stolen.');
}

const flags = readFlags();
const elapsed = () => `${(performance.now() / 1000).toFixed(1)} s`;
setTimeout(() => assert.fail(`The soak has passed --minutes ${flags.minutes}.`), flags.minutes * 60_000).unref();
console.log(
  `Seed ${flags.seed}: ${flags.tasks} tasks, ${flags.kills} kills, ${flags.pools} pools, ${flags.jobs} jobs.`,
);

if (flags.tasks > 0) {
  const result = await soakWithFaults({
    seed: flags.seed,
    taskCount: flags.tasks,
    kills: flags.kills,
    onRound: (round) => console.log(`  ${elapsed()}: ${round.tasks} tasks, ${round.killed} threads killed`),
  });
  const { endings, killed, periodicRuns, stats, memory } = result;
  const columns = ['submitted', 'succeeded', 'failed', 'cancelled', 'steals', 'threadRestarts', 'largestPoolSize'];
  console.table(Object.fromEntries(stats.map((row) => [row.name, row])), columns);
  console.log(`  endings: ${JSON.stringify(endings)}; periodic runs: ${periodicRuns}; threads killed: ${killed}`);
  console.log(`  uses of side channels: ${JSON.stringify(result.channelUses)}`);
  if (flags.tasks >= ENOUGH.tasks) verifyFaults(result);
  verifyFlat(memory);
}

if (flags.children > 0) {
  const { memory, ...counts } = await soakProcesses({ seed: flags.seed, kills: flags.children });
  console.log(`No task was lost or run twice in child processes (${elapsed()}): ${JSON.stringify(counts)}`);
  assert(
    flags.children < ENOUGH.kills || (counts.lost > 0 && counts.retried > 0),
    'No child was killed with a task in hand.',
  );
  verifyFlat(memory);
}

if (flags.pools > 0) {
  const { made, handles, memory } = await churnPools(flags.pools);
  console.log(`${made} pools were closed and collected. Handles after each batch: ${JSON.stringify(handles)}`);
  verifyFlat(memory);
}

for (const whose of flags.looks > 0 ? ['ours', 'foreign'] : []) {
  console.log(`No inspection of threads did harm (${whose}): ${JSON.stringify(soakInspection(flags, whose))}`);
}

if (flags.jobs > 0) installMissingPrograms(undefined, ['redis']);
const redisProgram = flags.jobs > 0 && requireProgram('redis');
if (redisProgram) {
  const { rounds, cronRuns } = await soakRedis({
    program: redisProgram,
    seed: flags.seed,
    jobCount: flags.jobs,
    onRound: ({ fault, settled }) => console.log(`  ${elapsed()}: ${settled} jobs settled, after: ${fault}`),
  });
  console.log(`${flags.jobs} jobs and ${cronRuns} cron runs came through ${rounds} faults over Redis.`);
}

console.log(`Every guarantee held (${elapsed()})${redisProgram === undefined ? ', but Redis was not tried' : ''}.`);
