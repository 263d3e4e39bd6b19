// What the build makes. To add an entry, add its line here: the build writes its `exports` into package.json.

/** The package's public entry points: name in `dist` to source file. */
export const publicEntries = {
  index: 'packages/core/src/index.ts',
  task: 'packages/core/src/task.ts',
  sync: 'packages/core/src/sync.ts',
  parallel: 'packages/core/src/parallel.ts',
  prometheus: 'packages/core/src/prometheus.ts',
  monitor: 'apps/runtime/src/index.ts',
  register: 'apps/runtime/src/register.ts',
  bullmq: 'packages/bullmq/src/index.ts',
  piscina: 'packages/piscina/src/index.ts',
};

/** Files that ship in `dist` but that nobody imports by name. Each becomes `dist/NAME.cjs`. */
export const privateEntries = {
  cli: 'apps/runtime/src/cli.ts',
  workloads: 'apps/runtime/src/workloads/tasks.ts',
  'parallel-tasks': 'packages/core/src/parallel/thread/main.ts',
  'piscina-thread': 'packages/piscina/src/thread.ts',
  worker: 'packages/core/src/worker/main.ts',
  'fork-join-worker': 'packages/core/src/worker/fork-join/main.ts',
  'process-worker': 'packages/core/src/worker/process/main.ts',
  'process-watchdog': 'packages/core/src/worker/process/watchdog.ts',
  'typescript-loader': 'packages/core/src/worker/typescript/main.ts',
  'typescript-hooks': 'packages/core/src/worker/typescript/hooks.ts',
  'doctor-preload': 'apps/runtime/src/doctor/preload.ts',
  'doctor-agent': 'apps/runtime/src/doctor/agent.ts',
  inspector: 'apps/runtime/src/inspect/thread/main.ts',
};

/** The fields of package.json that lead to the public entries. */
export function manifestFields() {
  const names = Object.keys(publicEntries);
  const conditions = (name) => ({
    import: { types: `./dist/${name}.d.ts`, module: `./dist/${name}.mjs`, default: `./dist/${name}.js` },
    require: { types: `./dist/types/${name}.d.ts`, default: `./dist/${name}.cjs` },
  });
  const exports = names.map((name) => [name === 'index' ? '.' : `./${name}`, conditions(name)]);
  const types = names.filter((name) => name !== 'index').map((name) => [name, [`./dist/types/${name}.d.ts`]]);
  return {
    exports: { ...Object.fromEntries(exports), './package.json': './package.json' },
    typesVersions: { '*': Object.fromEntries(types) },
  };
}
