import { expect, onTestFinished, test, vi } from 'vitest';
import { BusyThreads } from './busy-threads.js';

/** The main thread's view, and then each thread's. */
function watched(threads: number) {
  const main = new BusyThreads();
  main.admit(threads - 1);
  main.takePeak();
  return [main, Array.from({ length: threads }, () => new BusyThreads(main.buffer))] as const;
}

test('a peak is given once, and threads that are still at work count again', () => {
  const [main, threads] = watched(9);
  for (const index of [0, 4, 8]) threads[index].enter(index);
  for (const index of [0, 4]) threads[index].leave(index);
  expect([main.takePeak(), main.takePeak()]).toEqual([3, 1]);
});

test('two threads that take turns while a third counts are not counted together', () => {
  const [main, threads] = watched(5);
  threads[0].enter(0);
  const load = vi.spyOn(Atomics, 'load').mockImplementationOnce((words, at) => {
    const seen = words[at];
    threads[0].leave(0);
    threads[4].enter(4);
    return seen;
  });
  onTestFinished(() => load.mockRestore());
  threads[1].enter(1);
  expect(main.takePeak()).toBe(2);
});
