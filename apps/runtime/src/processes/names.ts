import type { ProcessInfo } from '@forkline/facts';

export function processName({ hostname, pid }: Pick<ProcessInfo, 'hostname' | 'pid'>): string {
  return `${hostname}:${pid}`;
}

/** Gives each process a name of its own. A container that restarts has the same host name and pid, so it gets `-2`. */
export class ProcessNames {
  readonly #names = new Map<string, string>();

  has({ bootId }: ProcessInfo): boolean {
    return this.#names.has(bootId);
  }

  add(info: ProcessInfo): string {
    const taken = new Set(this.#names.values());
    let name = processName(info);
    for (let copy = 2; taken.has(name); copy++) name = `${processName(info)}-${copy}`;
    this.#names.set(info.bootId, name);
    return name;
  }

  delete({ bootId }: ProcessInfo): void {
    this.#names.delete(bootId);
  }
}
