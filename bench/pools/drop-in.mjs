// One Piscina program, with its import chosen by `from`. Options that are not named keep their defaults.
import { callersOfRun, taskFile } from './common.mjs';

/** Not one of the built-in queues, so that every waiting task goes through it. */
class ListQueue {
  #tasks = [];
  get size() {
    return this.#tasks.length;
  }
  push = (task) => this.#tasks.push(task);
  shift = () => this.#tasks.shift() ?? null;
  remove = (task) => this.#tasks.splice(this.#tasks.indexOf(task), 1);
}

export async function open({ from, abortable, customQueue, ...options }, module) {
  const { Piscina } = await import(from);
  const pool = new Piscina({
    filename: taskFile(module),
    ...options,
    ...(customQueue && { taskQueue: new ListQueue() }),
  });
  if (!abortable) return callersOfRun(pool, 'piscina');
  return { caller: (name) => (input) => pool.run(input, { name, signal: new AbortController().signal }) };
}
