import { Alarm } from '../../support/alarm.js';
import { childrenOf, killTree } from '../../support/process-tree.js';
import type { ChildMessage } from '../../transport/messages.js';

/** How long a thread gets to reap its killed children. No other can, so one that is too busy leaves zombies. */
const REAPING_MS = 100;

/** The processes that one thread has started, which must not outlive it if it is terminated or dies. */
export class ThreadChildren {
  readonly #running = new Set<number>();
  readonly #released = new Set<number>();
  #onReaped: (() => void) | undefined;

  note({ pid, state }: ChildMessage): void {
    if (state === 'running') this.#running.add(pid);
    else this.#running.delete(pid);
    if (state === 'released') this.#released.add(pid);
    else this.#released.delete(pid);
    if (this.#running.size === 0) this.#onReaped?.();
  }

  /** Given the system's id of a thread that still lives, it also finds the child of an `execSync`. */
  kill(systemId = 0): void {
    const listed = systemId > 0 ? childrenOf(`self/task/${systemId}`) : [];
    for (const pid of new Set([...this.#running, ...listed])) if (!this.#released.has(pid)) killTree(pid);
  }

  /** Kills them, and calls `then` once their thread has reaped them or has had its chance. */
  killAndThen(then: () => void): void {
    const finish = (): void => {
      this.#onReaped = undefined;
      alarm?.cancel();
      then();
    };
    const alarm = this.#running.size > 0 ? new Alarm(REAPING_MS, finish) : undefined;
    this.#onReaped = finish;
    if (alarm) this.kill();
    else finish();
  }
}
