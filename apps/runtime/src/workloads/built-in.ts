import { packageFile, Task, taskFunction } from '@forkline/core/support';
import type { ParamView, WorkloadView } from '../views/index.js';
import type * as tasks from './tasks.js';

type BuiltInName = keyof typeof tasks;

/** A call to a built-in function. `moduleName` is the first part of its name in metrics and on the page. */
export function builtInTask(name: string, args: unknown[], moduleName: string = 'workloads'): Task {
  return new Task(taskFunction(packageFile('workloads.cjs'), moduleName, name), args);
}

function whole(name: string, label: string, unit: string, usual: number, min: number, max: number): ParamView {
  return { kind: 'number', name, label, unit, default: usual, min, max, integer: true };
}

function time(label: string, usual: number): ParamView {
  return { kind: 'number', name: 'ms', label, unit: 'ms', default: usual, min: 0, max: 3_600_000, integer: false };
}

function size(usual: number): ParamView {
  return whole('kilobytes', 'Size', 'KB', usual, 1, 65_536);
}

function workload(id: BuiltInName, title: string, description: string, params: ParamView[] = []): WorkloadView {
  return { id, title, description, source: 'built-in', needs: null, params };
}

function forking(...parts: Parameters<typeof workload>): WorkloadView {
  return { ...workload(...parts), needs: 'fork-join' };
}

/** Each is the export of tasks.ts with the same name, and takes its parameters in this order. */
export const BUILT_IN: WorkloadView[] = [
  workload('primes', 'Count primes', 'Trial division: pure CPU work. Long ones report progress.', [
    whole('limit', 'Up to', '', 50_000, 1, 1_000_000_000),
  ]),
  workload('hash', 'Hash', 'SHA-256 of a buffer.', [size(256)]),
  workload('compress', 'Compress', 'Gzip of random text.', [size(64)]),
  workload('pipeline', 'Pipeline', 'Four steps, each with its own span and a progress report.', [size(256)]),
  workload('sleep', 'Sleep', 'Holds a thread without using a core, as I/O does.', [time('For', 10)]),
  workload('spin', 'Spin', 'Keeps a core busy for a set time.', [time('For', 1)]),
  workload('noop', 'Nothing', "An empty task, which shows the executor's own cost."),
  workload('longTail', 'Long tail', 'One task in ten takes 5 times as long, and one in fifty 50 times.', [
    time('Usual time', 2),
  ]),
  workload('flaky', 'Flaky', 'Works for 2 ms, and sometimes throws.', [whole('failPercent', 'Fails', '%', 20, 0, 100)]),
  workload('fail', 'Fail', 'Throws an error that has a cause.'),
  workload('crash', 'Crash the thread', 'Calls process.exit() on its thread, which is then replaced.'),
  workload('stuckLoop', 'Stuck loop', 'Loops for ever and ignores interrupts. Stopping it terminates its thread.'),
  {
    ...workload(
      'collatz',
      'Whole job',
      'Finds the Collatz steps of each number, with forkline/parallel. Jobs run one at a time.',
      [whole('count', 'Numbers', '', 1_000_000, 1, 50_000_000)],
    ),
    isJob: true,
  },
  forking('fib', 'Fibonacci', 'Forks at every call above the cutoff: many tiny forks.', [
    whole('n', 'Number', '', 35, 0, 60),
    whole('cutoff', 'Cutoff', '', 13, 0, 40),
  ]),
  forking('mergeSort', 'Merge sort', 'Sorts random numbers in shared memory, and checks the order.', [
    whole('count', 'Numbers', '', 1_000_000, 1, 20_000_000),
  ]),
  forking('nQueens', 'N queens', 'Counts the ways to place queens on a board.', [whole('n', 'Queens', '', 12, 1, 20)]),
  forking('unbalancedTree', 'Unbalanced tree', 'Searches a lopsided tree, which only stealing can share out.', [
    whole('nodes', 'Nodes', '', 50_000, 1, 100_000_000),
  ]),
];
