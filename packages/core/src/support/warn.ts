import { show } from './checks.js';

let isExiting = false;

/** For the process's `exit` event, after which the tick that `emitWarning` waits for never comes. */
export function warnAtOnceFromNowOn(): void {
  isExiting = true;
}

/** Reports an error that has no caller to go to, as a process warning. */
export function warn(what: string, error: unknown): void {
  const isError = error instanceof Error;
  const message = `${what}: ${isError ? error.message : show(error)}`;
  const [name, detail] = ['ForklineWarning', isError ? error.stack : undefined];
  if (isExiting) process.emit('warning', Object.assign(new Error(message), { name, detail }));
  else process.emitWarning(message, { type: name, detail });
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
