// A main thread that hangs cannot record that itself, so another thread leaves a note of it.
import { DEFAULT_WARNING, docsOf, type HealthWarning, type StackFrameView, withDefaults } from '@forkline/facts';
import { whereIn } from '../health/code-words.js';
import { lasting } from '../words.js';

/** A line of a recording: the event loop of a process has stood still `from` one time up to `at`. */
export interface Hang {
  forkline: 'hang';
  bootId: string;
  from: number;
  at: number;
  /** Innermost first. Empty if no stack was taken. */
  frames: StackFrameView[];
}

export function hangFrom(json: unknown, onFill: () => void): Hang {
  return withDefaults<Hang>(
    json,
    { forkline: 'hang', bootId: '', from: 0, at: 0, frames: DEFAULT_WARNING.frames },
    onFill,
  );
}

export function hangInWords({ from, at, frames }: Hang): string {
  const where = whereIn(frames);
  return `The main thread stood still for at least ${lasting(at - from)}${where && `, in ${where}`}.`;
}

export function hangWarning(hang: Hang): HealthWarning {
  const rule = 'main-thread-blocked';
  const warning: Partial<HealthWarning> = {
    id: `${rule}:hang`,
    rule,
    severity: 'critical',
    title: 'Main thread hung',
    message: `${hangInWords(hang)} All other figures are from before that.`,
    remedy:
      hang.frames.length > 0
        ? 'Look there for a loop that does not end, or move the work into a task with a timeoutMs.'
        : 'Turn on captureStacks to see where it is. If that is on, the thread was in a native call, such as execSync.',
    sinceAt: hang.from,
    frames: hang.frames,
    docs: docsOf(rule),
  };
  return withDefaults(warning, DEFAULT_WARNING);
}
