import { expectTypeOf } from 'vitest';
import { type Future, type Task, ThreadPoolExecutor, taskModule } from '../index.js';
import { transfer } from '../task.js';

interface Module {
  resize(file: string, width?: number): Uint8Array;
  load(...ids: number[]): Promise<string>;
  rows(): AsyncGenerator<{ id: number }>;
  digits(): Generator<number>;
  version: number;
}

const tasks = taskModule<Module>('/tasks.js');
const pool = new ThreadPoolExecutor({ setup: tasks.load(1) });

expectTypeOf(tasks.resize('a.png')).toEqualTypeOf<Task<Uint8Array>>();
expectTypeOf(pool.submit(tasks.load(1, 2))).toEqualTypeOf<Future<string>>();
expectTypeOf(pool.put(tasks.load())).toEqualTypeOf<Promise<{ future: Future<string> }>>();
expectTypeOf(pool.stream(tasks.rows())).toEqualTypeOf<AsyncIterableIterator<{ id: number }>>();
expectTypeOf(pool.stream(tasks.digits())).toEqualTypeOf<AsyncIterableIterator<number>>();
expectTypeOf(transfer({ size: 1 }, [])).toEqualTypeOf<{ size: number }>();

// Without a type argument, any call is allowed.
pool.submit(taskModule('/tasks.js').anything(1, 'two'));

// @ts-expect-error the width is a number
tasks.resize('a.png', '200');
// @ts-expect-error the file is missing
tasks.resize();
// @ts-expect-error there is no such export
tasks.rezise('a.png');
// @ts-expect-error only functions are tasks
tasks.version;
// @ts-expect-error a task's result type is not interchangeable
tasks.load() satisfies Task<number>;
// @ts-expect-error a function cannot cross threads
pool.submit(() => 1);
// @ts-expect-error the task has not been called
pool.submit(tasks.load);
// @ts-expect-error the option is timeoutMs
pool.submit(tasks.load(), { timeout: 5 });
// @ts-expect-error the task returns nothing iterable
pool.stream(taskModule<{ count(): number }>('/tasks.js').count());
// @ts-expect-error there is no such policy
new ThreadPoolExecutor({ rejection: 'drop' });
