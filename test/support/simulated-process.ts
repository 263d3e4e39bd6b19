// Feeds the health rules the facts of a process that does what a test says, a quarter of a second at a time.
import { bucketOf, DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { Durations, Health, ProcessHistory, TICK_MS } from '@forkline/history';
import { thresholdsSchema } from '@forkline/history/health/thresholds';

export const START = Date.UTC(2030, 0, 1, 12);
export const MB = 2 ** 20;

export function frame(functionName: string, line = 0, shortUrl = line > 0 ? 'src/jobs.ts' : '') {
  const url = shortUrl === '' || shortUrl.startsWith('node:') ? shortUrl : `/app/${shortUrl}`;
  return { functionName, url, shortUrl, line, column: 1, library: !shortUrl.startsWith('src/'), sourceLine: null };
}

function add(totals, name: string, amounts: object) {
  totals[name] ??= {};
  for (const [key, amount] of Object.entries(amounts)) totals[name][key] = (totals[name][key] ?? 0) + amount;
  return totals[name];
}

/** `busy`, `cpu` and `starved` are shares of the time. A thread that `blocks` has no idle event loop while busy. */
function threadOf(totals, at: number, described, index: number) {
  const { busy = 0, cpu = busy, starved = 0, blocks = false, heap = 10 * MB, running = [], ...rest } = described;
  const loopIdle = blocks ? 1 - busy : 1 - cpu - starved;
  const times = { busyMs: busy, cpuMs: cpu, runQueueMs: starved, loopIdleMs: loopIdle };
  return {
    threadId: index + 1,
    startedAt: START,
    heapUsedBytes: heap,
    heapLimitBytes: 512 * MB,
    gcMs: 0,
    ...add(
      totals,
      `thread ${index}`,
      Object.fromEntries(Object.entries(times).map(([key, share]) => [key, share * TICK_MS])),
    ),
    running: running.map(
      ({ name, id = `${name} ${at}`, since = at - 1, key = null, waitingOn = null, interruptedAt }) => ({
        row: { id, name, state: 'running', startedAt: since, runMs: at - since, waitingOn },
        extras: { key },
        interruptedAt,
      }),
    ),
    ...rest,
  };
}

/** `count` tasks ended in this tick. All other figures are for one of them. */
function taskNameOf(
  totals,
  name: string,
  { count = 1, failed = 0, runMs, waitMs = 0.1, computeMs = runMs, ...copies },
) {
  const each = {
    tasks: 1,
    runMs,
    computeMs,
    coreWaitMs: 0,
    mainCopyMs: 0,
    threadCopyMs: 0,
    bytesIn: 0,
    bytesOut: 0,
    ...copies,
  };
  const costs = add(
    totals,
    `costs ${name}`,
    Object.fromEntries(Object.entries(each).map(([key, one]) => [key, one * count])),
  );
  const durations = (metric: string, ms: number) => {
    const more = { first: bucketOf(ms), counts: [count], sumMs: count * ms };
    totals[`${metric} ${name}`] = Durations.of(more, totals[`${metric} ${name}`] ?? Durations.NONE);
    return totals[`${metric} ${name}`].toJSON();
  };
  const outcomes = { succeeded: count - failed, failed };
  add(totals, 'stats', outcomes);
  return {
    name,
    ...add(totals, name, outcomes),
    run: durations('run', runMs),
    wait: durations('wait', waitMs),
    costs: { ...costs },
  };
}

/**
 * Runs for `seconds`, asking `describe` what the executor "pool" and its process do at each second of that. It gives the
 * last warnings, and the second at which each rule first warned.
 */
export async function simulate(seconds: number, describe, { looker, cores = 4, health = {} } = {}) {
  const totals = {};
  const taskNames = new Map();
  const history = new ProcessHistory(withDefaults({ at: START }, DEFAULT_PROCESS));
  const rules = new Health(history, thresholdsSchema.parse(health), (_, check) => check(), looker);
  const firstAt: Record<string, number> = {};
  for (let at = START + TICK_MS; at <= START + seconds * 1_000; at += TICK_MS) {
    const {
      threads = [],
      tasks = {},
      queued = 0,
      sizing,
      main,
      settled,
      losses,
      resources,
      ...rest
    } = describe((at - START) / 1_000, at);
    for (const [name, task] of Object.entries(tasks)) taskNames.set(name, taskNameOf(totals, name, task));
    const snapshot = {
      name: 'pool',
      at,
      interruptGraceMs: 1_000,
      stats: {
        ...add(totals, 'stats', {}),
        queued,
        poolSize: threads.length,
        activeThreads: threads.filter(({ busy }) => busy > 0).length,
      },
      sizing: { coreThreads: threads.length, maxThreads: threads.length, growth: 'queue-first', ...sizing },
      threads: threads.map((thread, index) => threadOf(totals, at, thread, index)),
      taskNames: [...taskNames.values()],
      ...rest,
    };
    const stamped = (events = []) => events.map((event: object) => ({ at, sampledAt: at, ...event }));
    const cpuCores = threads.reduce((sum, { busy = 0, cpu = busy }) => sum + cpu, 0);
    history.add({
      process: withDefaults({ at, info: { cores }, main: { vitals: { cpuCores }, ...main } }, DEFAULT_PROCESS),
      executors: [
        withDefaults({ snapshot, tasks: stamped(settled), losses: stamped(losses) }, DEFAULT_EXECUTOR_SAMPLE),
      ],
    });
    history.step();
    history.warnings = rules.check(resources);
    for (const { rule } of history.warnings) firstAt[rule] ??= (at - START) / 1_000;
    // Lets the looker answer.
    if (looker) await new Promise(setImmediate);
  }
  return { warnings: history.warnings, firstAt };
}
