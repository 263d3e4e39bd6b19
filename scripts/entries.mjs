/** The package's public entry points: name in `dist` to source file. */
export const publicEntries = {
  index: 'packages/core/src/index.ts',
  task: 'packages/core/src/task.ts',
  sync: 'packages/core/src/sync.ts',
  prometheus: 'packages/core/src/prometheus.ts',
  monitor: 'apps/runtime/src/index.ts',
  bullmq: 'packages/bullmq/src/index.ts',
};

/** Files that ship in `dist` but that nobody imports by name. */
export const privateEntries = {
  cli: 'apps/runtime/src/cli.ts',
  workloads: 'apps/runtime/src/workloads/tasks.ts',
  errors: 'packages/core/src/errors.ts',
};

/** What a thread runs, by the kind of its pool. */
export const workerEntries = {
  worker: 'packages/core/src/worker/main.ts',
  'fork-join-worker': 'packages/core/src/worker/fork-join/main.ts',
};
