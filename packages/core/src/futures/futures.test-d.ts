import { expectTypeOf } from 'vitest';
import {
  CompletableFuture,
  type CompletionStage,
  ExecutorCompletionService,
  type ExecutorService,
  Executors,
  type Future,
  FutureTask,
  type ScheduledFuture,
  type TaskModule,
} from '../index.js';

declare const tasks: TaskModule<{ length(text: string): number; load(id: number): Promise<string> }>;
declare const pool: ExecutorService;
declare const text: CompletableFuture<string>;
type Of<T> = CompletableFuture<T>;

expectTypeOf(pool.submit(tasks.load(1))).toExtend<Promise<string>>();
expectTypeOf(pool.invokeAll([tasks.load(1)])).toEqualTypeOf<Promise<Future<string>[]>>();
expectTypeOf(pool.invokeAny([tasks.load(1)])).toEqualTypeOf<Promise<string>>();
expectTypeOf(pool.map(['a'], tasks.length)).toEqualTypeOf<AsyncIterableIterator<number>>();
// @ts-expect-error the items are numbers
pool.map([1], (item) => tasks.length(item));

expectTypeOf(new FutureTask(tasks.load(1))).toEqualTypeOf<FutureTask<string>>();
expectTypeOf(FutureTask.deferred(async () => 1)).toEqualTypeOf<FutureTask<number>>();
expectTypeOf(pool.submit(new FutureTask(tasks.load(1)))).toEqualTypeOf<Future<string>>();
// @ts-expect-error only a subclass may set the result
new FutureTask(() => 1).set(2);

expectTypeOf(CompletableFuture.supplyAsync(tasks.load(1), pool)).toEqualTypeOf<Of<string>>();
expectTypeOf(CompletableFuture.runAsync(tasks.load(1))).toEqualTypeOf<Of<void>>();
expectTypeOf(CompletableFuture.from(Promise.resolve(1))).toEqualTypeOf<Of<number>>();
expectTypeOf(CompletableFuture.allOf(text, Promise.resolve(1))).toEqualTypeOf<Of<void>>();
expectTypeOf(CompletableFuture.anyOf(text, Promise.resolve(1))).toEqualTypeOf<Of<string | number>>();
expectTypeOf(CompletableFuture.anyOf([text])).toEqualTypeOf<Of<string>>();
expectTypeOf(text.thenApply(async (value) => value.length)).toEqualTypeOf<Of<number>>();
expectTypeOf(text.thenApplyAsync(tasks.length, pool)).toEqualTypeOf<Of<number>>();
expectTypeOf(text.thenCompose((value) => pool.submit(tasks.length(value)))).toEqualTypeOf<Of<number>>();
expectTypeOf(text.thenCombine(Promise.resolve(1), (a, b) => ({ a, b }))).toEqualTypeOf<Of<{ a: string; b: number }>>();
expectTypeOf(text.applyToEither(Promise.resolve(1), (first) => first)).toEqualTypeOf<Of<string | number>>();
expectTypeOf(text.handle((value) => value)).toEqualTypeOf<Of<string | undefined>>();
expectTypeOf(text.exceptionally(() => null)).toEqualTypeOf<Of<string | null>>();
expectTypeOf(text.whenCompleteAsync(() => tasks.length(''))).toEqualTypeOf<Of<string>>();
expectTypeOf(text.thenRunAsync(tasks.load(1)).orTimeout(1)).toEqualTypeOf<Of<void>>();
expectTypeOf(await text).toEqualTypeOf<string>();
// @ts-expect-error an async stage makes a task
text.thenApplyAsync((value) => value.length);
// @ts-expect-error the value is a string
text.thenApplyAsync(tasks.load);
// @ts-expect-error the value is a string
text.complete(1);

expectTypeOf(text).toExtend<CompletionStage<string>>();
expectTypeOf(await text.minimalCompletionStage()).toEqualTypeOf<string>();
expectTypeOf(text.minimalCompletionStage()).not.toHaveProperty('complete');
expectTypeOf(text.minimalCompletionStage()).not.toHaveProperty('cancel');

const service = new ExecutorCompletionService<string>(pool, []);
const taken = await service.take();
if (taken.status === 'fulfilled') expectTypeOf(taken.value).toEqualTypeOf<string>();
expectTypeOf(service.poll()?.future).toEqualTypeOf<Future<string> | undefined>();
expectTypeOf((await service.poll(1))?.future).toEqualTypeOf<Future<string> | undefined>();
// @ts-expect-error the service is for strings
service.submit(tasks.length(''));

const scheduler = Executors.newScheduledThreadPool(1);
expectTypeOf(scheduler.schedule(tasks.load(1), new Date())).toEqualTypeOf<ScheduledFuture<string>>();
expectTypeOf(scheduler.scheduleAtFixedRate(tasks.load(1), 0, 1)).toEqualTypeOf<ScheduledFuture<void>>();
// @ts-expect-error the factory sets the size
Executors.newSingleThreadExecutor({ threads: 2 });
