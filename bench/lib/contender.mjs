import { fork } from 'node:child_process';
import { once } from 'node:events';
import { isChosen } from './options.mjs';
import { interleave } from './rounds.mjs';

/**
 * Runs a contender in a process of its own, so that none inherits another's heap or compiled code. The default export
 * of the module at `url` takes `settings` and gives a function; `measure(request)` calls that and gives its answer.
 */
export async function startContender(url, settings) {
  const child = fork(new URL('./contender-process.mjs', import.meta.url), { execArgv: ['--expose-gc'] });
  const exited = once(child, 'exit');
  async function ask(message) {
    child.send(message);
    const reply = await Promise.race([once(child, 'message'), exited.then(() => undefined)]);
    if (!reply) throw new Error(`The contender ${JSON.stringify(settings)} ended without an answer.`);
    return reply[0].answer;
  }
  await ask({ url: String(url), settings });
  return {
    measure: (request) => ask({ request }),
    async stop() {
      child.kill('SIGKILL');
      await exited;
    },
  };
}

/** One measurement in a fresh process. */
export async function measureOnce(url, settings, request) {
  const contender = await startContender(url, settings);
  try {
    return await contender.measure(request);
  } finally {
    await contender.stop();
  }
}

/** {@link interleave} for contenders that each have a process: `field` maps their names to their settings. */
export async function interleaveProcesses(url, field) {
  const started = [];
  for (const name of Object.keys(field).filter(isChosen)) started.push([name, await startContender(url, field[name])]);
  const results = await interleave(Object.fromEntries(started.map(([name, { measure }]) => [name, measure])));
  for (const [, contender] of started) await contender.stop();
  return results;
}
