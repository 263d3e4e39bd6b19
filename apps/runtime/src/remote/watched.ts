import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { isLoopback, unbracketed } from '../http/addresses.js';
import type { HealthWarning } from '../views/index.js';
import type { Address } from './link.js';
import type { Peers } from './peers.js';
import { reasonOf } from './reasons.js';
import { warningOf } from './warning.js';

const TICKS_PER_PULL = 4;
const TICKS_PER_LOOKUP = 20;
/** How long an address that its name no longer has may be silent, before it is given up. */
const UNLISTED_SILENCE_MS = 60_000;

export interface WatchSettings {
  urls: string[];
  token: string | undefined;
  /** The made token opens every monitor of this user here and none elsewhere, so it never leaves the machine. */
  isTokenMade?: boolean;
}

/** One URL, and the addresses that its name last had. */
interface Target {
  url: URL;
  addresses: Address[];
  /** Those that it had before, and that still answer, as a pod does that has failed its readiness probe. */
  unlisted: Address[];
  isLookingUp: boolean;
  problem?: { message: string; sinceAt: number };
}

/** Connects to `ip`, and asks for the host of `url`, as a browser would. */
function addressOf(url: URL, ip: string, token: string | undefined): Address {
  const name = unbracketed(url.hostname);
  const basePath = url.pathname.replace(/\/+$/, '');
  return {
    label: url.origin + basePath + (ip === name ? '' : ` (${ip})`),
    secure: url.protocol === 'https:',
    basePath,
    options: {
      host: ip,
      port: url.port || undefined,
      headers: { host: url.host, ...(token !== undefined && { authorization: `Bearer ${token}` }) },
      ...(!isIP(name) && { servername: name }),
    },
  };
}

const familyOf = ({ options }: Address): number => isIP(options.host ?? '');

/** The monitors at every address of some URLs. */
export class Watched {
  readonly peers: Peers;
  readonly isWatching: boolean;
  readonly #targets: Target[];
  readonly #tokenFor: (ip: string) => string | undefined;
  #ticks = 0;

  constructor(peers: Peers, { urls, token, isTokenMade }: WatchSettings) {
    this.peers = peers;
    this.isWatching = urls.length > 0;
    this.#targets = [...new Set(urls)].map((url) => ({
      url: new URL(url),
      addresses: [],
      unlisted: [],
      isLookingUp: false,
    }));
    this.#tokenFor = (ip) => (isTokenMade && !isLoopback(ip) ? undefined : token);
    for (const target of this.#targets) void this.#lookUp(target);
  }

  tick(): void {
    if (++this.#ticks % TICKS_PER_LOOKUP === 0) for (const target of this.#targets) void this.#lookUp(target);
    this.peers.tick(TICKS_PER_PULL, true);
  }

  /** One for each name that has no address, and each address that has no monitor to be reached. */
  warnings(): HealthWarning[] {
    return this.#targets.flatMap(({ url, addresses, unlisted, problem }) => {
      // A host may have an address of each family, and its monitor listen on one.
      const inUse = addresses.filter(({ label }) => this.peers.get(label)?.hasAnswered).map(familyOf);
      const failing = addresses.flatMap((address) => {
        const its = this.peers.get(address.label)?.problem;
        const counts = inUse.length === 0 || inUse.includes(familyOf(address));
        return its && counts ? [{ label: address.label, ...its }] : [];
      });
      // The name of a service has no address while none of its pods is ready.
      const unknown = problem && unlisted.length === 0 ? [{ label: url.href, ...problem }] : [];
      return [...unknown, ...failing].map(({ label, message, sinceAt }) =>
        warningOf('monitor-unreachable', label, sinceAt, {
          title: 'Monitor unreachable',
          message: `The monitor at ${label} cannot be watched. ${message}`,
          remedy: 'Check that it runs, and that this host can reach it. It is tried again every second.',
        }),
      );
    });
  }

  close(): void {
    this.#targets.length = 0;
    this.peers.close();
  }

  async #lookUp(target: Target): Promise<void> {
    if (target.isLookingUp) return;
    target.isLookingUp = true;
    const before = [...target.addresses, ...target.unlisted];
    try {
      const found = await lookup(unbracketed(target.url.hostname), { all: true });
      target.addresses = found.map(({ address }) => addressOf(target.url, address, this.#tokenFor(address)));
      target.problem = undefined;
    } catch (error) {
      // A name server that is down says nothing of the addresses. A name that it does not know has none.
      if ((error as NodeJS.ErrnoException).code === 'ENOTFOUND') target.addresses = [];
      const sinceAt = target.problem?.sinceAt ?? Date.now();
      target.problem = { message: `Its name could not be looked up. ${reasonOf(error)}`, sinceAt };
    }
    target.isLookingUp = false;
    target.unlisted = before.filter(({ label }) => {
      const peer = this.peers.get(label);
      const answers = peer && !peer.problem && Date.now() - peer.pulledAt < UNLISTED_SILENCE_MS;
      return answers && !target.addresses.some((address) => address.label === label);
    });
    this.peers.setAddresses(this.#targets.flatMap(({ addresses, unlisted }) => [...addresses, ...unlisted]));
  }
}
