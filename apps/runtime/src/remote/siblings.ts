import cluster from 'node:cluster';
import { existsSync, renameSync, rmSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { createServer, type RequestListener, type Server } from 'node:http';
import { connect } from 'node:net';
import { warn } from '@forkline/core/support';
import { excerptFrom, excerptLine, type ProcessHistory } from '@forkline/history';
import { messageOf } from '../api/refusals.js';
import { stopListening } from '../http/server.js';
import type { HealthWarning } from '../views/index.js';
import type { Peer } from './peer.js';
import type { Peers } from './peers.js';
import { isManaged, type SocketFolder } from './socket-folder.js';
import { warningOf } from './warning.js';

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
  /** Set from joining until closing. */
  #handler: RequestListener | undefined;
  #server: Server | undefined;
  #hasWarned = false;
  /** Why this process cannot join the others, and since when. */
  #problem: { message: string; sinceAt: number } | undefined;
  #onFork: (() => void) | undefined;
  #ticks = 0;
  #wantedUntilTick = 0;

  constructor(peers: Peers, folder: SocketFolder, sharedPort: { host: string; port: number } | undefined) {
    this.peers = peers;
    this.#folder = folder;
    this.#sharedPort = sharedPort;
  }

  /** Lets siblings reach `handler`. A process that is on its own opens no socket, unless it later forks a worker. */
  join(handler: RequestListener): void {
    if (isManaged()) {
      this.#handler = handler;
      this.search();
    } else {
      this.#onFork = () => this.join(handler);
      cluster.once('fork', this.#onFork);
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

  /** Finds the siblings, and sees to it that they can find this process: temporary files get cleaned away. */
  search(): void {
    if (!this.#handler) return;
    try {
      this.peers.setAddresses(this.#folder.siblings());
      for (const note of this.#folder.exitNotes()) {
        const excerpt = excerptFrom(JSON.parse(note));
        if (excerpt) this.peers.take(excerpt, 'gone');
      }
      this.hasHadAny ||= this.peers.all().length + this.peers.processes().length > 0;
      if (!this.#server?.listening || !existsSync(this.#folder.ownPath)) this.#listen(this.#handler);
      if (this.#server?.listening) this.#problem = undefined;
    } catch (error) {
      this.#warn(error);
      // A system call that fails, as for want of file descriptors, does not make the folder unsafe.
      if (!(error as NodeJS.ErrnoException).code) void this.#withdraw();
    }
  }

  /** The warnings about siblings, and about not being able to look for any. */
  warnings(): HealthWarning[] {
    // Where there is no way to join, the process's one warning has said so.
    if (!this.#problem || !process.getuid) return this.peers.warnings();
    const unseen = warningOf('monitor-unreachable', 'siblings', this.#problem.sinceAt, {
      title: 'Other processes out of sight',
      message: `This monitor cannot see the other processes of its service, which meet through sockets in TMPDIR. ${this.#problem.message}`,
      remedy: 'Set TMPDIR to a folder that this user can write to, and start the service again.',
    });
    return [unseen, ...this.peers.warnings()];
  }

  /** Tells the others, if there are any, how this process ended. */
  noteExit(history: ProcessHistory): void {
    if (!this.#server?.listening || this.peers.all().length === 0) return;
    try {
      this.#folder.noteExit(excerptLine(history.excerpt(Infinity), false));
    } catch {
      // They will take it for lost.
    }
  }

  async close(): Promise<void> {
    if (this.#onFork) cluster.off('fork', this.#onFork);
    this.#handler = undefined;
    await this.#withdraw();
  }

  #listen(handler: RequestListener): void {
    const { pathToBind: path, ownPath } = this.#folder;
    if (this.#server?.listening) void stopListening(this.#server);
    // An earlier process with this pid may have left it, as in a container that has restarted.
    rmSync(path, { force: true });
    this.#server = createServer(handler)
      .on('connection', (socket) => socket.unref())
      .on('error', (error) => this.#warn(error))
      .listen({ path, exclusive: true })
      .unref();
    if (this.#server.listening) renameSync(path, ownPath);
  }

  async #withdraw(): Promise<void> {
    this.peers.close();
    if (!this.#server?.listening) return;
    await Promise.all([stopListening(this.#server), rm(this.#folder.ownPath, { force: true }).catch(() => {})]);
  }

  #warn(error: unknown): void {
    if (!this.#hasWarned) warn('The monitor cannot join the other processes of this service, and keeps trying', error);
    this.#hasWarned = true;
    this.#problem = { message: messageOf(error), sinceAt: this.#problem?.sinceAt ?? Date.now() };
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
