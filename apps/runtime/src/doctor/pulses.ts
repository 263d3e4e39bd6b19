import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Pulse } from './orders.js';

/** Gives whether the process was there. */
export function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}

/** A process that has ended takes signals until it is collected, which in a container may be never. */
function isZombie(pid: number): boolean {
  try {
    return /\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** What the watched processes last said of themselves. */
export class Pulses {
  /** By `bootId`, the ended ones too. */
  readonly all = new Map<string, Pulse>();
  readonly #dir: string;

  constructor(dir: string) {
    this.#dir = dir;
  }

  /** Those that still run, by pid. An ended one is forgotten, as its pid may be given to a stranger. */
  read(): Map<number, Pulse> {
    const alive = new Map<number, Pulse>();
    for (const pid of readdirSync(this.#dir).map(Number).filter(Number.isInteger)) {
      const path = join(this.#dir, String(pid));
      const pulse: Pulse = JSON.parse(readFileSync(path, 'utf8'));
      this.all.set(pulse.bootId, pulse);
      if (signal(pid, 0) && !isZombie(pid)) alive.set(pid, pulse);
      else rmSync(path);
    }
    return alive;
  }
}
