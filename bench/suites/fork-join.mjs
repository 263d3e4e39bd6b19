// Fork/join on two threads, against plain code and against the JDK.
import assert from 'node:assert/strict';
import { jdkVersion, startJdk } from '../contenders/jdk.mjs';
import {
  atLeast,
  atMost,
  figure,
  interleave,
  isChosen,
  measureOnce,
  number,
  options,
  ratio,
  startContender,
  summarize,
} from '../lib/index.mjs';
import { stepsFor } from '../tasks/inputs.mjs';
import { fib } from '../tasks/sequential.mjs';
import { work } from '../tasks/tasks.mjs';

const CONTENDER = new URL('../contenders/fork-join.mjs', import.meta.url);

const forkedAndPlain = (workload, ...args) => ({
  Forkline: () => startContender(CONTENDER, { workload, args }),
  sequential: () => startContender(CONTENDER, { workload, args, isSequential: true }),
});

/** A workload shorter than this is run several times in a row, and the sample is their mean. */
const LEAST_SAMPLE_MS = 250;
/** For about this long V8 compiles on the same two cores, which costs a pool more than it costs one thread. */
const WARM_UP_MS = 3000;

/** Times the contenders that `starters` make. Every run must give `expected`, by default what the first one gave. */
async function time(starters, { warmUps = 4, warmUpMs = WARM_UP_MS, rounds, expected } = {}) {
  const contenders = [];
  const samplers = {};
  for (const name of Object.keys(starters).filter(isChosen)) {
    const contender = await starters[name]();
    contenders.push(contender);
    samplers[name] = async () => {
      let [runs, spentMs] = [0, 0];
      for (; spentMs < LEAST_SAMPLE_MS; runs++) {
        const { ms, result } = await contender.measure();
        expected ??= result;
        assert.deepEqual(result, expected, `${name} gave another answer.`);
        spentMs += ms;
      }
      return spentMs / runs;
    };
    const warmAt = performance.now() + warmUpMs;
    for (let run = 0; run < warmUps || performance.now() < warmAt; run++) await samplers[name]();
  }
  const results = await interleave(samplers, rounds);
  for (const contender of contenders) await contender.stop();
  return results;
}

/** Two copies of plain code at once, timed as one job shared perfectly. It shows what the two cores can give. */
async function startPair(start) {
  const pair = [await start(), await start()];
  return {
    async measure() {
      const [a, b] = await Promise.all(pair.map((contender) => contender.measure()));
      return { ms: 1 / (1 / a.ms + 1 / b.ms), result: a.result };
    },
    stop: () => Promise.all(pair.map((contender) => contender.stop())),
  };
}

async function speedUp(name, target, starters, method = { rounds: 2 * options.rounds }) {
  const withPair = { ...starters, pair: () => startPair(starters.sequential) };
  const { Forkline, sequential, pair } = await time(withPair, method);
  const ceiling = pair && `; ceiling ${number(ratio(sequential, pair))}×`;
  const against = sequential && `sequential ${figure(sequential, 'ms')}${ceiling ?? ''}`;
  return [{ name, forkline: figure(Forkline, 'ms'), against, value: ratio(sequential, Forkline), target }];
}

async function firstJob(n) {
  async function firstAndWarm() {
    const contender = await startContender(CONTENDER, { workload: 'fib', args: [n, 0] });
    const times = [];
    for (let run = 0; run < 15; run++) times.push((await contender.measure()).ms);
    await contender.stop();
    return { first: times[0], warm: summarize(times.slice(-5)).median };
  }
  const { Forkline: { first, warm } = {} } = await interleave({ Forkline: firstAndWarm });
  const [forkline, against] = [figure(first, 'ms'), warm && `warm ${figure(warm, 'ms')}`];
  const name = `fib(${n}), no cutoff, as a pool's first job`;
  return { name, forkline, against, value: ratio(first, warm), target: atMost(2) };
}

export const rows = {
  fib: () => speedUp('fib(40), cutoff 13: speed-up', atLeast(1.8), forkedAndPlain('fib', 40, 13)),
  async queens() {
    const starters = forkedAndPlain('nQueens', 13);
    return [
      ...(await speedUp('N-queens 13: speed-up', atLeast(1.8), starters)),
      ...(await speedUp("N-queens 13, in a pool's first seconds", undefined, starters, {
        warmUps: 1,
        warmUpMs: 0,
        rounds: 5,
      })),
    ];
  },
  tree: () => speedUp('Unbalanced tree: speed-up', atLeast(1.8), forkedAndPlain('unbalancedTree', 100_000)),
  sort: () => speedUp('Sort ten million numbers: speed-up', atLeast(1.6), forkedAndPlain('sortRange', 10_000_000)),

  async 'no-cutoff'() {
    const version = jdkVersion();
    if (!version) console.error('Skipping the JDK: there is no `java` with a compiler on PATH.');
    const starters = { ...forkedAndPlain('fib', 36, 0), ...(version && { JDK: () => startJdk(36) }) };
    // Five runs are 120 million forks, which is enough for the JVM's optimising compiler and for its heap to settle.
    const { Forkline, sequential, JDK } = await time(starters, { warmUps: 5 });
    const row = { name: 'fib(36), no cutoff: time', forkline: figure(Forkline, 'ms') };
    return [
      { ...row, against: JDK && `JDK ${version} ${figure(JDK, 'ms')}`, value: ratio(Forkline, JDK), target: atMost(1) },
      { ...row, against: `sequential ${figure(sequential, 'ms')}`, value: ratio(Forkline, sequential) },
    ];
  },

  'first-job': async () => [await firstJob(32), await firstJob(36)],

  async 'busy-parent'() {
    const [leaves, steps] = [40, stepsFor(25)];
    const { Forkline } = await time(
      { Forkline: forkedAndPlain('busyParent', leaves, steps).Forkline },
      { expected: new Array(2 * leaves).fill(work({ seed: 1, steps })) },
    );
    const name = 'Forty 25 ms forks, then 1 s of own work';
    return [{ name, forkline: figure(Forkline, 'ms'), value: Forkline?.median, target: atMost(1250, ' ms') }];
  },

  async depth() {
    const runs = [];
    for (const n of [38, 32]) {
      runs.push(await measureOnce(CONTENDER, { workload: 'fib', args: [n, 0], watchesMemory: true }));
      assert.equal(runs.at(-1).result, fib(n));
    }
    const [forkline, against] = runs.map((run) => `${number(run.peakMegabytes)} MB for ${number(run.forks)} forks`);
    const value = runs[0].peakMegabytes / runs[1].peakMegabytes;
    return [{ name: 'Peak memory, fib(38) against fib(32)', forkline, against, value, target: atMost(1.25) }];
  },
};
