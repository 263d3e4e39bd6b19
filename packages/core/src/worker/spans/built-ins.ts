/**
 * A preloaded SDK patches a module when something requires it. On the main thread a framework soon does, but a task
 * module may be the only user of `node:http` on its thread, and an `import` would get it unpatched.
 */
export function instrumentBuiltIns(): void {
  const { createRequire, syncBuiltinESMExports } = process.getBuiltinModule('node:module');
  const require = createRequire(process.execPath);
  for (const name of ['node:http', 'node:https']) require(name);
  syncBuiltinESMExports();
}
