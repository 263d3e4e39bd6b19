import { setTimeout as delay } from 'node:timers/promises';
import type { Excerpt } from '@forkline/history';
import { lasting } from '@forkline/history/words';
import type { ProcessNames } from '../processes/names.js';
import type { HealthWarning, ProcessState } from '../views/index.js';
import type { Address } from './link.js';
import { type Copies, Peer } from './peer.js';
import { RemoteProcess } from './remote-process.js';
import { warningOf } from './warning.js';

/** A request waits this long for fresh facts, and then makes do with the copies. */
const PATIENCE_MS = 300;
const FRESH_MS = 50;
/** With more peers than this, a request waits for none, and the copies are a second old at most. */
const MOST_AWAITED = 16;
/** Processes that are gone stay on show, for what they did last. */
export const GONE = { mostMs: 900_000, most: 20 };

function skewed(label: string, { aheadMs, sinceAt }: NonNullable<Peer['skew']>): HealthWarning {
  return warningOf('clock-skew', label, sinceAt, {
    title: 'Clocks differ',
    message: `The clock at ${label} is ${lasting(Math.abs(aheadMs))} ${aheadMs > 0 ? 'ahead of' : 'behind'} this monitor's.`,
    remedy:
      'Keep the clocks in step, as with NTP, and restart a process that began before its clock was set. Live charts ' +
      'make up for the difference. The times of its tasks, and recordings, do not.',
  });
}

/** A changing set of other monitors, and the processes that they have told of. */
export class Peers implements Copies {
  readonly #names: ProcessNames;
  readonly #peers = new Map<string, Peer>();
  readonly #processes = new Map<string, RemoteProcess>();

  constructor(names: ProcessNames) {
    this.#names = names;
  }

  all(): Peer[] {
    return [...this.#peers.values()];
  }

  get(label: string): Peer | undefined {
    return this.#peers.get(label);
  }

  processes(): RemoteProcess[] {
    return [...this.#processes.values()];
  }

  setAddresses(addresses: Address[]): void {
    const labels = new Set(addresses.map(({ label }) => label));
    for (const [label, peer] of this.#peers) {
      if (labels.has(label)) continue;
      peer.close();
      this.#peers.delete(label);
    }
    for (const address of addresses) {
      if (!this.#peers.has(address.label)) this.#peers.set(address.label, new Peer(address, this));
    }
  }

  untilAt(bootId: string): number {
    return this.#processes.get(bootId)?.history.untilAt ?? 0;
  }

  take(excerpt: Excerpt, state: ProcessState, from?: Peer): void {
    const { info } = excerpt.process;
    let process = this.#processes.get(info.bootId);
    if (!process) {
      // This monitor's own process, or a sibling, at an address that is watched as well.
      if (this.#names.has(info)) return;
      process = new RemoteProcess(this.#names.add(info), excerpt, from);
      this.#processes.set(info.bootId, process);
    }
    // That one peer has lost touch with a process does not overrule another that has not.
    if (state !== 'gone') process.peer = from;
    process.history.merge(excerpt);
  }

  /** Pulls from each peer every `periodTicks`. */
  tick(periodTicks: number, withHistory: boolean): void {
    for (const peer of this.#peers.values()) {
      peer.tick();
      if (peer.ticksSincePull >= periodTicks && !peer.isPulling) void peer.pull(withHistory);
    }
    this.#forgetGone();
  }

  /** Pulls now, and waits briefly for the peers that answer. */
  async refresh(force: boolean): Promise<void> {
    const isStale = ({ pulledAt }: Peer): boolean =>
      this.#peers.size <= MOST_AWAITED && Date.now() - pulledAt > FRESH_MS;
    const due = this.all().filter((peer) => !peer.isSlow && !peer.problem && (force || isStale(peer)));
    if (due.length === 0) return;
    // A pull that began before a change does not show it.
    const pulls = due.map((peer) =>
      force && peer.isPulling ? peer.pull(true).then(() => peer.pull(true)) : peer.pull(true),
    );
    await Promise.race([Promise.all(pulls), delay(PATIENCE_MS, undefined, { ref: false })]);
  }

  /** One for each process that is blocked, and for each peer whose clock is wrong. */
  warnings(): HealthWarning[] {
    const blocked = (name: string, sinceAt: number): HealthWarning =>
      warningOf('process-blocked', name, sinceAt, {
        title: 'Process blocked',
        message: `The process ${name} has not answered for ${lasting(Math.max(Date.now() - sinceAt, 0))}.`,
        remedy:
          'Its main thread is busy, or it is stopped or cut off. Its figures are the last that it gave. ' +
          'If it has record and captureStacks on, forkline open shows where it hangs.',
      });
    return [
      ...this.processes()
        .filter(({ state }) => state === 'blocked')
        .map(({ name, seenAt }) => ({ ...blocked(name, seenAt), process: name })),
      ...this.all()
        .filter(({ state, hasAnswered }) => state === 'blocked' && !hasAnswered)
        .map(({ label, foundAt }) => blocked(label, foundAt)),
      ...this.all().flatMap(({ label, state, skew }) => (skew && state !== 'gone' ? [skewed(label, skew)] : [])),
    ];
  }

  close(): void {
    this.setAddresses([]);
  }

  #forgetGone(): void {
    const gone = this.processes().filter(({ state }) => state === 'gone');
    for (const [index, { history, seenAt }] of gone.sort((a, b) => b.seenAt - a.seenAt).entries()) {
      if (index < GONE.most && seenAt > Date.now() - GONE.mostMs) continue;
      this.#processes.delete(history.snapshot.info.bootId);
      this.#names.delete(history.snapshot.info);
    }
  }
}
