import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { runGroup } from './processes.js';

const PROGRAMS = fixture('causes/programs.mjs');

/** The function as a warning names it, with the first line that has `text`. */
function place(name: string, text = `function ${name}(`, file = 'programs.mjs') {
  const line = readFileSync(fixture(`causes/${file}`), 'utf8')
    .split(text)[0]
    .split('\n').length;
  return `${name} (test/fixtures/causes/${file}:${line})`;
}

const inTasks = (name: string) => place(name, undefined, 'tasks.mjs');

/** For each program, its rule and what the warning must say. It must be a guess exactly if it says so. */
export const CAUSES = {
  busy: ['main-thread-busy', place('priceCart')],
  leak: ['heap-growth', 'heap of the main thread grows', place('rememberSession')],
  'main garbage': ['gc-pressure', 'The main thread spent', inTasks('buildRows')],
  'task garbage': ['gc-pressure', inTasks('buildRows'), 'The task is tasks.tally.'],
  'worker garbage': ['gc-pressure', 'during a profile', inTasks('buildRows')],
  memory: ['near-memory-limit', 'of the 340 MB', 'Hold fewer buffers'],
  'few descriptors': ['pile-up', 'at 256 every new file and connection fails with EMFILE'],
  hashing: ['thread-pool-full', 'UV_THREADPOOL_SIZE=16', place('hashPassword', 'promisify(pbkdf2)')],
  lookups: ['thread-pool-full', 'DNS', place('resolveHost', "lookup('localhost')")],
  files: ['pile-up', 'file descriptors open', place('appendAudit', 'openSync(FILE)'), `one for ${PROGRAMS}`],
  streams: ['pile-up', 'file descriptors open', place('sniffType', 'createReadStream(FILE')],
  sockets: ['pile-up', 'sockets open', place('callBackend', 'connect(port')],
  timers: ['pile-up', 'timers open', place('watchOrder', 'setInterval(() => {}, 60_000)')],
  threads: ['pile-up', 'threads open', place('startHelper', 'new Worker(')],
  executors: ['pile-up', 'executors open', place('openPool', 'new ThreadPoolExecutor({ threads: 1 })')],
  processes: ['pile-up', 'subprocesses open', place('runConverter', "spawn('cat'")],
  'a thread a job': ['thread-starts', place('startHelper', 'new Worker('), 'probably'],
  'cold piscina': ['thread-starts', 'idleTimeout or minThreads'],
  'cold pool': ['thread-starts', 'keepAliveMs (20 ms)'],
  recycling: ['thread-starts', 'recycleAfterTasks (2)'],
  inputs: ['large-inputs', 'tasks.parse on "docs"', 'with 2 KB of arguments', 'with about 63 KB'],
  'piscina inputs': ['large-inputs', 'tasks.parse on "piscina"', 'with about 63 KB', 'estimates'],
  'piscina pools': ['pile-up', 'executors open', place('openPiscina', 'const openPiscina')],
  'pinned forks': ['forks-not-stolen', 'forks of search cannot be stolen: args[1] is a function'],
  'joined forks': ['forks-not-stolen', 'Probably each fork is joined before the next'],
};

/** Starts a program in its healthy state. With no `health`, it runs under `forkline/register` at the defaults. */
export async function plant(cause: string, health?: object) {
  const env = health ? { HEALTH: JSON.stringify(health) } : { FORKLINE_PORT: '0', FORKLINE_CAPTURE_STACKS: '1' };
  const node = [process.execPath, ...(health ? [] : ['--import', 'forkline/register']), PROGRAMS];
  const limit = cause === 'few descriptors' ? 'ulimit -n 256;' : '';
  const run = runGroup('sh', ['-c', `${limit} exec "$@"`, 'sh', ...node], { ...env, CAUSE: cause });
  await run.printed(/ready/);
  await expect.poll(() => run.output.stderr, { interval: 50 }).toContain('http:');
  const url = /http:\/\/[^/\s]+/.exec(run.output.stderr)[0];
  const warnings = async () => (await (await fetch(`${url}/healthz`)).json()).warnings;
  return {
    /** Every warning that it has at any time in the next `ms`. */
    async warningsFor(ms: number) {
      const seen = new Map();
      for (const until = Date.now() + ms; Date.now() < until; await new Promise((done) => setTimeout(done, 250))) {
        for (const { rule, message } of await warnings()) seen.set(rule, `${cause}: ${message}`);
      }
      return [...seen.values()];
    },
    /** Turns the fault on, and ends the program once that has been named. */
    async named(timeout: number) {
      const [rule, ...phrases] = CAUSES[cause];
      run.child.kill('SIGUSR2');
      const check = async () => {
        const all = await warnings();
        const warning = all.find((it) => it.rule === rule);
        const text = `${warning?.message} ${warning?.remedy}`;
        const isNamed = phrases.every((phrase) => text.includes(phrase)) && warning.guess === /probably/i.test(text);
        return isNamed ? 'named' : `${cause}: ${all.map((it) => `${it.rule}: ${it.message}`).join('\n')}`;
      };
      try {
        await expect.poll(check, { interval: 250, timeout }).toBe('named');
        expect(run.output.stderr).toMatch(/^Forkline is at \S+\n$/);
      } finally {
        process.kill(-run.child.pid, 'SIGKILL');
      }
    },
  };
}
