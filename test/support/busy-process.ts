// A busy process on a simulated clock, with a tally of what it did.
import {
  BUCKET_BOUNDS_MS,
  bucketOf,
  DEFAULT_EXECUTOR_SAMPLE,
  DEFAULT_PROCESS,
  DEFAULT_WARNING,
  withDefaults,
} from '@forkline/facts';
import { Durations, ProcessHistory } from '@forkline/history';

export const EXECUTORS = ['images', 'reports', 'mail'];
export const TASKS_PER_SECOND = 400;
const NAMES = ['resize', 'crop', 'encode', 'parse', 'render'];
const STACK = Array.from({ length: 8 }, (_, line) => `    at step${line} (/srv/shop/dist/tasks.js:${line + 10}:7)`);
const BLANK = withDefaults({ snapshot: { threads: [{}] }, tasks: [{}] }, DEFAULT_EXECUTOR_SAMPLE);

/** Each executor ends 400 tasks a second, of which one in a hundred fails. A sample has at most `records` of them. */
export function busyProcess(pid: number, startedAt: number, records = 25) {
  let seed = pid;
  const random = () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed / 2_147_483_647;
  };
  const exact = (ms) => Math.round(ms * 1_000) / 1_000;
  const hex = (digits) => Array.from({ length: digits }, () => Math.floor(random() * 16).toString(16)).join('');
  const info = { bootId: hex(32), hostname: 'shop', pid, startedAt };
  const processAt = (at) => {
    const vitals = { rssBytes: Math.round(2e8 + random() * 1e7), heapUsedBytes: Math.round(5e7 + random() * 1e7) };
    return withDefaults({ at, info, main: { vitals } }, DEFAULT_PROCESS);
  };
  const history = new ProcessHistory(processAt(startedAt));
  const totals = EXECUTORS.map(() => NAMES.map(() => ({ wait: Durations.NONE, run: Durations.NONE })));
  const tally = { at: startedAt, settled: 0, failed: 0, lastId: 0 };

  /** `count` durations, spread over twelve buckets from `ms` up. */
  function durations(count, ms) {
    const counts = Array.from({ length: 11 }, () => Math.floor((random() * count) / 11));
    counts.push(count - counts.reduce((sum, each) => sum + each));
    const first = bucketOf(ms);
    return Durations.of({ first, counts, sumMs: count * ms * (4 + random()), maxMs: BUCKET_BOUNDS_MS[first + 11] });
  }

  function task(executor, at, index) {
    const [waitMs, runMs] = [exact(10 ** random() / 10), exact(10 ** random())];
    const endedAt = exact(at - (records - index) * random());
    const [startedAt, submittedAt] = [exact(endedAt - runMs), exact(endedAt - runMs - waitMs)];
    const id = `${++tally.lastId}`;
    const error = index === 0 && { name: 'TypeError', message: `Not an image: ${hex(8)}`, stack: STACK.join('\n') };
    const state = error ? 'failed' : 'succeeded';
    const times = { waitMs, runMs, submittedAt, startedAt, endedAt };
    const name = `tasks.${NAMES[index % NAMES.length]}`;
    const steps = { queued: submittedAt, running: startedAt, [state]: endedAt };
    const extras = {
      ...BLANK.tasks[0].extras,
      history: Object.entries(steps).map(([state, at]) => ({ state, at })),
      attributes: { request: `request-${id}-of-${pid}` },
      spanId: hex(16),
      error: error
        ? { ...error, code: null, place: null, cause: null, properties: {}, errors: [], moreErrors: 0 }
        : null,
    };
    const row = { ...BLANK.tasks[0].row, id, executor, name, state, ...times, threadId: 1, traceId: hex(32) };
    return { row, extras, standsFor: 4, wasAsked: false, sampledAt: at };
  }

  /** Takes the next sample, a multiple of 250 ms later. `troubles` are the ids of the warnings that then stand. */
  function advance(ms, troubles = []) {
    const count = (ms * TASKS_PER_SECOND) / 1_000;
    tally.at += ms;
    tally.settled += count;
    tally.failed += count / 100;
    const { settled, failed } = tally;
    const at = exact(tally.at + random());
    const executors = EXECUTORS.map((name, id) => {
      const taskNames = totals[id].map((total, index) => {
        total.wait = total.wait.plus(durations(count / NAMES.length, 0.1));
        total.run = total.run.plus(durations(count / NAMES.length, 1));
        const counts = { succeeded: total.run.count, failed: 0, cancelled: 0 };
        return {
          name: `tasks.${NAMES[index]}`,
          ...counts,
          wait: total.wait.toJSON(),
          run: total.run.toJSON(),
          costs: null,
        };
      });
      const threads = [1, 2, 3, 4].map((index) => ({
        ...BLANK.snapshot.threads[0],
        threadId: id * 4 + index,
        startedAt,
        busyMs: exact((at - startedAt) / 2 + random()),
        heapUsedBytes: Math.round(1e7 + random() * 1e6),
      }));
      const figures = { submitted: settled, succeeded: settled - failed, failed, poolSize: 4, activeThreads: 2 };
      const stats = { ...BLANK.snapshot.stats, name, ...figures, queued: Math.floor(random() * 9) };
      const tasks = Array.from({ length: Math.min(records, count) }, (_, index) => task(name, at, index));
      return { ...BLANK, snapshot: { ...BLANK.snapshot, id, at, name, stats, threads, taskNames }, tasks };
    });
    history.add({ process: processAt(at), executors });
    history.step();
    const warning = { ...DEFAULT_WARNING, frames: [], explains: [], sinceAt: at };
    history.warn(troubles.map((id) => ({ ...warning, id, message: `The evidence of ${id}.` })));
  }
  advance(0);
  return { history, tally, advance };
}
