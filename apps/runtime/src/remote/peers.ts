import { setTimeout as delay } from 'node:timers/promises';
import type { Excerpt } from '@forkline/history';
import { lasting } from '@forkline/history/words';
import type { ProcessNames } from '../processes/names.js';
import type { HealthWarning } from '../views/index.js';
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
const GONE = { mostMs: 900_000, most: 20 };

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

  take(excerpt: Excerpt, from: Peer): void {
    const { info } = excerpt.process;
    let process = this.#processes.get(info.bootId);
    if (!process) {
      // This monitor's own process, or a sibling, at an address that is watched as well.
      if (this.#names.has(info)) return;
      process = new RemoteProcess(this.#names.add(info), excerpt, from);
      this.#processes.set(info.bootId, process);
    }
    process.peer = from;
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

  /** One for each process that is blocked. */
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
        .map(({ name, history }) => ({ ...blocked(name, history.snapshot.at), process: name })),
      ...this.all()
        .filter(({ state, hasAnswered }) => state === 'blocked' && !hasAnswered)
        .map(({ label, foundAt }) => blocked(label, foundAt)),
    ];
  }

  close(): void {
    this.setAddresses([]);
  }

  #forgetGone(): void {
    // One that its peer still lists is that peer's to forget.
    const gone = this.processes().filter(
      ({ state, peer, history }) => state === 'gone' && !peer.lists(history.snapshot.info.bootId),
    );
    gone.sort((a, b) => b.history.snapshot.at - a.history.snapshot.at);
    for (const [index, { history }] of gone.entries()) {
      if (index < GONE.most && history.snapshot.at > Date.now() - GONE.mostMs) continue;
      this.#processes.delete(history.snapshot.info.bootId);
      this.#names.delete(history.snapshot.info);
    }
  }
}
