import cluster from 'node:cluster';
import { once } from 'node:events';
import { createServer, type RequestListener, type Server } from 'node:http';
import { connect } from 'node:net';
import { warn } from '@forkline/core/backend';
import { stopListening } from '../http/server.js';
import type { Peer } from './peer.js';
import type { Peers } from './peers.js';
import { isManaged, type SocketFolder } from './socket-folder.js';

/** After a request, the copies are kept up to date for this many ticks. */
const WANTED_TICKS = 40;
const TICKS_PER_PULL = { wanted: 2, idle: 4 };
const TICKS_PER_SEARCH = 2;

/** The other processes of this service on this machine. */
export class Siblings {
  readonly peers: Peers;
  /** Once true it stays so, so that a label does not come and go as processes restart. */
  hasHadAny = false;
  readonly #folder: SocketFolder;
  readonly #sharedPort: { host: string; port: number } | undefined;
  /** Those that the primary has been steered round. */
  readonly #bypassed = new WeakSet<Peer>();
  #server: Server | undefined;
  #onFork: (() => void) | undefined;
  #ticks = 0;
  #wantedUntilTick = 0;

  constructor(peers: Peers, folder: SocketFolder, sharedPort: { host: string; port: number } | undefined) {
    this.peers = peers;
    this.#folder = folder;
    this.#sharedPort = sharedPort;
  }

  /** Lets siblings reach `handler`. A process that is on its own opens no socket, unless it later forks a worker. */
  async join(handler: RequestListener): Promise<void> {
    if (!isManaged() && Object.keys(cluster.workers ?? {}).length === 0) {
      this.#onFork = () => void this.#listen(handler);
      cluster.once('fork', this.#onFork);
    } else {
      await this.#listen(handler);
    }
  }

  /** Copies of histories are kept only while somebody looks. Otherwise a process asks at most four others a second. */
  tick(): void {
    if (++this.#ticks % TICKS_PER_SEARCH === 0) this.search();
    const isWanted = this.#ticks <= this.#wantedUntilTick;
    const peers = this.peers.all();
    this.peers.tick(isWanted ? TICKS_PER_PULL.wanted : Math.max(TICKS_PER_PULL.idle, peers.length), isWanted);
    for (const peer of peers) {
      if (!peer.isSlow) this.#bypassed.delete(peer);
      else if (!this.#bypassed.has(peer)) this.#bypass(peer);
    }
  }

  want(): void {
    this.#wantedUntilTick = this.#ticks + WANTED_TICKS;
  }

  search(): void {
    if (!this.#server?.listening) return;
    try {
      this.peers.setAddresses(this.#folder.siblings());
      this.hasHadAny ||= this.peers.all().length > 0;
    } catch (error) {
      this.#giveUp(error);
    }
  }

  async close(): Promise<void> {
    if (this.#onFork) cluster.off('fork', this.#onFork);
    this.peers.close();
    if (this.#server?.listening) await stopListening(this.#server);
  }

  async #listen(handler: RequestListener): Promise<void> {
    try {
      this.#folder.prepare();
      this.#server = createServer(handler).on('connection', (socket) => socket.unref());
      await once(this.#server.listen({ path: this.#folder.ownPath, exclusive: true }).unref(), 'listening');
      this.search();
    } catch (error) {
      this.#giveUp(error);
    }
  }

  #giveUp(error: unknown): void {
    warn('The monitor cannot join the other processes of this service, and shows only its own', error);
    void this.close();
  }

  /**
   * The primary hands connections to its workers in turn, and gives none to a worker that has not confirmed the last.
   * So a blocked worker swallows exactly one, and a round of empty connections makes sure that it is not a scrape.
   */
  #bypass(peer: Peer): void {
    this.#bypassed.add(peer);
    if (!cluster.isWorker || !this.#sharedPort) return;
    for (let left = this.peers.all().length + 1; left > 0; left--) {
      connect(this.#sharedPort)
        .on('error', () => {})
        .unref()
        .end();
    }
  }
}
