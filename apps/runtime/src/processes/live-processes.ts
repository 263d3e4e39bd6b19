import type { ProcessHistory } from '@forkline/history';
import { notFound } from '../api/refusals.js';
import type { LocalProcess } from '../local/local-process.js';
import { epochMs } from '../local/times.js';
import { Peers } from '../remote/peers.js';
import { Siblings } from '../remote/siblings.js';
import type { SocketFolder } from '../remote/socket-folder.js';
import { Watched, type WatchSettings } from '../remote/watched.js';
import type { HealthWarning } from '../views/index.js';
import { ProcessNames } from './names.js';
import { PastMoments } from './past-moments.js';
import { Recall } from './recall.js';
import { isWorthShowing, type Member, type Moment, type Processes, type Wish } from './scope.js';

/** How a monitor finds other processes. */
export interface Neighbours {
  folder: SocketFolder;
  /** The monitor's own port, which the workers of a cluster share. */
  sharedPort?: { host: string; port: number };
  watch?: WatchSettings;
}

function notKept(): never {
  throw notFound(
    'That moment is no longer kept. Without the option record, a monitor keeps only the last few at which a page was frozen.',
  );
}

/** This process as its siblings see it. It speaks only for itself, and for those that are gone, which a newcomer never met. */
export function alone({ local, past, siblings }: LiveProcesses): Processes {
  const moment = (): Moment => ({ at: epochMs(), members: [local], several: false, warnings: [], recording: null });
  return {
    local,
    past,
    momentFor: async ({ at }) => (at === undefined ? moment() : ((await past.at(at, [], [local])) ?? notKept())),
    refresh: async () => local.refresh(),
    moment,
    async service() {
      local.refresh();
      return [local, ...siblings.peers.processes().filter(({ state }) => state === 'gone')];
    },
    bootId: local.history.snapshot.info.bootId,
  };
}

/** This process, its siblings, and the processes of the monitors that it watches. */
export class LiveProcesses implements Processes {
  readonly siblings: Siblings;
  readonly watched: Watched;
  readonly past = new PastMoments();
  readonly local: LocalProcess;
  readonly #recall: Recall | undefined;

  constructor(
    local: LocalProcess,
    { folder, sharedPort, watch = { urls: [], token: undefined } }: Neighbours,
    recordDir?: string,
  ) {
    this.#recall = recordDir === undefined ? undefined : new Recall(recordDir);
    const names = new ProcessNames();
    names.add(local.history.snapshot.info);
    this.local = local;
    this.siblings = new Siblings(new Peers(names), folder, sharedPort);
    this.watched = new Watched(new Peers(names), watch);
    local.history.standing = { ...local.history.standing, isWatching: this.watched.isWatching };
  }

  /** That of the oldest process of the service, so that it is the same whichever one answers. */
  get bootId(): string {
    const infos = this.#service()
      .filter(({ state }) => state !== 'gone')
      .map(({ history }) => history.snapshot.info);
    return infos.reduce((oldest, info) => (info.startedAt < oldest.startedAt ? info : oldest)).bootId;
  }

  async refresh(force = false): Promise<void> {
    await Promise.all([this.watched.peers.refresh(force), this.#refreshService(force), this.local.catchUp()]);
    this.local.refresh();
  }

  async service(): Promise<readonly Member[]> {
    await this.#refreshService(false);
    this.local.refresh();
    return this.#service();
  }

  moment(): Moment {
    const { siblings, watched } = this;
    const own = this.#service().filter(isWorthShowing);
    const members = [...own, ...watched.peers.processes()];
    return {
      at: epochMs(),
      // In an order that is the same in every process.
      members: members.sort((a, b) => a.name.length - b.name.length || (a.name < b.name ? -1 : 1)),
      several: siblings.hasHadAny || watched.isWatching,
      warnings: this.#warnings(),
      recording: null,
    };
  }

  shown(): Moment {
    return this.#recall?.extended(this.moment()) ?? this.moment();
  }

  async momentFor(wish: Wish): Promise<Moment> {
    const [{ at }, present, recall] = [wish, this.moment(), this.#recall];
    const answering = this.siblings.peers.all().filter(({ state }) => state === 'live');
    const framed = at === undefined ? present : await this.past.at(at, answering, present.members);
    if (framed) return recall?.deepened(framed, wish) ?? framed;
    return recall?.at(at as number, present, wish) ?? notKept();
  }

  /** The histories that this process puts on disk, up to date and its own first. Each sibling records its own. */
  toRecord(): ProcessHistory[] {
    this.local.refresh();
    return [this.local, ...this.watched.peers.processes()].map(({ history }) => history);
  }

  tick(): void {
    this.siblings.tick();
    this.watched.tick();
    this.past.tick();
    this.#recall?.tick();
    this.local.history.warn(this.local.history.warnings, this.#warnings());
  }

  /** For a process that ends in good order. */
  exit(): void {
    this.local.exit();
    this.siblings.noteExit(this.local.history);
  }

  async close(): Promise<void> {
    this.watched.close();
    await this.siblings.close();
  }

  #warnings(): HealthWarning[] {
    return [...this.siblings.warnings(), ...this.watched.peers.warnings(), ...this.watched.warnings()];
  }

  #service(): Member[] {
    return [this.local, ...this.siblings.peers.processes()];
  }

  #refreshService(force: boolean): Promise<void> {
    this.siblings.want();
    this.siblings.search();
    return this.siblings.peers.refresh(force);
  }
}
