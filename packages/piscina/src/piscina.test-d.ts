import { expectTypeOf, test } from 'vitest';
import Piscina, { move, type PiscinaTask, queueOptionsSymbol, type TaskQueue } from './index.js';

test('a pool types its tasks and results', () => {
  const pool = new Piscina<string, number>();
  expectTypeOf(pool.run('a', { signal: new AbortController().signal })).toEqualTypeOf<Promise<number>>();
  // @ts-expect-error the task is no string
  pool.run(1);
  new Piscina<ArrayBuffer>().run(move(new ArrayBuffer(1)));
  expectTypeOf(pool.options.maxQueue).toBeNumber();
});

test('a custom queue may speak of whole tasks', () => {
  const tasks: PiscinaTask[] = [];
  const taskQueue: TaskQueue = {
    size: 0,
    shift: () => tasks.find((task) => task[queueOptionsSymbol]) ?? null,
    push: (task: PiscinaTask) => void tasks.push(task),
    remove: (_task: PiscinaTask) => {},
  };
  expectTypeOf(new Piscina({ taskQueue })).toEqualTypeOf<Piscina>();
});
