import { show } from './checks.js';

/** Reports an error that has no caller to go to, as a process warning. */
export function warn(what: string, error: unknown): void {
  const isError = error instanceof Error;
  process.emitWarning(`${what}: ${isError ? error.message : show(error)}`, {
    type: 'ForklineWarning',
    detail: isError ? error.stack : undefined,
  });
}

/** Calls a hook or an observer. One that throws or rejects is reported, and never fails a task. */
export function guarded(name: string, hook: () => unknown): void {
  const report = (error: unknown): void => warn(`${name} threw`, error);
  try {
    const result = hook();
    if (result instanceof Promise) result.catch(report);
  } catch (error) {
    report(error);
  }
}
