// Each pool's module exports `open(settings, module)`, which gives `{ caller, move }`. `caller(name)` is a function that runs
// the task of that name on one input; `move(buffer)` runs `stamp` with the buffer transferred.
import { fileURLToPath } from 'node:url';

export const THREADS = 2;

export const taskFile = (name) => fileURLToPath(new URL(`../tasks/${name}.mjs`, import.meta.url));

export async function openPool(pool, settings = {}, module = 'tasks') {
  return (await import(`./${pool.toLowerCase()}.mjs`)).open(settings, module);
}

/** Piscina and Tinypool, its fork, are called alike. */
export function callersOfRun(pool, name) {
  const moves = taskFile('moves');
  return {
    caller(task) {
      const options = { name: task };
      return (input) => pool.run(input, options);
    },
    move: (buffer) => pool.run(buffer, { filename: moves, name, transferList: [buffer] }),
  };
}
