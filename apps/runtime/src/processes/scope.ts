import type { Controls, SettledTask, TaskRecord } from '@forkline/facts';
import type { ExecutorHistory, ProcessHistory } from '@forkline/history';
import type { Selection } from '../api/inputs.js';
import type { ProcessControls, ProcessQueries } from '../api/procedures.js';
import { noExecutor, notFound } from '../api/refusals.js';
import type { HealthWarning, InProcess, LeftOut, ProcessState, RecordingView } from '../views/index.js';
import type { PastMoments } from './past-moments.js';

/** One of the processes that a monitor shows: itself, a sibling, a watched one or a recorded one. */
export interface Member {
  readonly name: string;
  readonly state: ProcessState;
  readonly history: ProcessHistory;
  /** How far the times in its history are ahead of this monitor's clock. */
  readonly clockAheadMs?: number;
  /** A recorded process has neither of these. */
  readonly queries?: Controls<ProcessQueries>;
  readonly controls?: Controls<ProcessControls>;
  /** More of an executor's unsettled tasks than its snapshot lists. Only the monitor's own process has it. */
  unsettledOn?(executor: string): TaskRecord[];
}

/** A process that only watches others is of no interest itself. */
export function isWorthShowing({ history }: Member): boolean {
  return !history.standing.isWatching || history.all().length > 0;
}

/** The executor of one process, among those of its name. */
export interface Part {
  readonly member: Member;
  readonly executor: ExecutorHistory;
}

/** What a request is about: some processes, a moment, and how long before it. */
export interface Wish extends Selection {
  windowMs?: number;
}

/** Tasks that ended between two times, in one process or in any, and have some text anywhere in their JSON. */
export interface TaskSearch {
  process?: string;
  from?: number;
  to?: number;
  text?: string;
}

/** The recording that stands behind a moment. */
export interface Recorded {
  readonly from: number;
  leftOutAt(at: number): LeftOut | null;
  /** Those that match, and others with them. One may come more than once. */
  tasks(search: TaskSearch): AsyncIterable<{ process: string; tasks: SettledTask[] }>;
}

/** All that a monitor shows, at one moment. */
export interface Moment {
  readonly at: number;
  readonly members: readonly Member[];
  /** The names of the recorded processes that began later. */
  readonly unborn?: readonly string[];
  /** Whether rows say which process they are of. */
  readonly several: boolean;
  /** Of trouble in reaching other processes, which they cannot report themselves. */
  readonly warnings: readonly HealthWarning[];
  /** Set if the monitor shows nothing but a recording. */
  readonly recording: RecordingView | null;
  /** Whether all its members come from a recording. */
  readonly isReplayed?: boolean;
  readonly recorded?: Recorded;
}

/** Where a monitor's processes come from. */
export interface Processes {
  /** The process that the monitor runs in, if that is one of them. */
  readonly local?: Member & { catchUp(): Promise<void> };
  /** Changes when what they remember is lost. */
  readonly bootId: string;
  /** Those to tell a watcher of, up to date: not the ones that are watched from here, since that could go in circles. */
  service(): Promise<readonly Member[]>;
  /** Brings them up to date, as far as that can be done without delay. `force` follows a change to one of them. */
  refresh(force?: boolean): Promise<void>;
  /** The present, or the end of a recording. */
  moment(): Moment;
  /** The present as frames have it, where that is more: with the processes that only the recording knows of. */
  shown?(): Moment;
  /** The moment that a query names, or else the present. Refuses the request if it is not kept. */
  momentFor(wish: Wish): Promise<Moment>;
  /** Where the frames of live processes are noted, so that `momentFor` can go back to them. */
  readonly past?: PastMoments;
}

/** What a request is about: the moment that it names, or else the present. */
export async function scopeOver(processes: Processes, wish: Wish, force?: boolean): Promise<Scope> {
  if (wish.at === undefined) await processes.refresh(force);
  return new Scope(await processes.momentFor(wish), wish);
}

/** The processes of one service end within about this time of each other. */
const TOGETHER_MS = 60_000;

function lastToEnd(members: readonly Member[]): Member[] {
  const endAt = Math.max(...members.map(({ history }) => history.snapshot.at));
  return members.filter(({ history }) => history.snapshot.at >= endAt - TOGETHER_MS);
}

/** The processes that one request is about. */
export class Scope {
  readonly moment: Moment;
  /** Those whose history counts. */
  readonly members: readonly Member[];
  /** Those whose last snapshot counts as the present. One that is gone does only when it is asked for by name. */
  readonly present: readonly Member[];

  constructor(moment: Moment, { process }: Selection) {
    const { members, isReplayed } = moment;
    const isNamed = ({ name, history }: Member): boolean =>
      [name, history.snapshot.info.bootId].includes(process ?? '');
    this.moment = moment;
    this.members = process === undefined ? members : members.filter(isNamed);
    if (process !== undefined && this.members.length === 0 && !moment.unborn?.includes(process)) {
      throw notFound(`There is no process "${process}". There are: ${members.map(({ name }) => name).join(', ')}.`);
    }
    const alive = this.members.filter(({ state }) => state !== 'gone');
    this.present = alive.length === 0 && (process !== undefined || isReplayed) ? lastToEnd(this.members) : alive;
  }

  get at(): number {
    return this.moment.at;
  }

  /** Adds the name of its process to a row, where there are several. */
  tag<Row extends object>({ name }: Member, row: Row): Row & InProcess {
    const { process: _, ...bare } = row as Row & InProcess;
    return (this.moment.several ? { ...bare, process: name } : bare) as Row & InProcess;
  }

  /** The executors that have not terminated. */
  live(): Part[] {
    return this.present.flatMap((member) => member.history.live().map((executor) => ({ member, executor })));
  }

  /** The live executors of this name. Refuses the request if there is none. */
  named(name: string): Part[] {
    const parts = this.live().filter(({ executor }) => executor.name === name);
    if (parts.length > 0) return parts;
    const executors = this.live().map(({ executor }) => executor);
    throw noExecutor(name, executors);
  }

  /** Every executor on record, or those of one name. Refuses the request if none has that name. */
  onRecord(name: string | undefined): Part[] {
    const parts = this.members.flatMap((member) =>
      executorsOn(member.history, name).map((executor) => ({ member, executor })),
    );
    return parts.length > 0 || name === undefined ? parts : this.named(name);
  }
}

/** Every executor in a history, or those of one name. */
export function executorsOn(history: ProcessHistory, name: string | undefined): ExecutorHistory[] {
  return history.all().filter((executor) => name === undefined || executor.name === name);
}

export function groupBy<Item, Key>(items: readonly Item[], keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return groups;
}
