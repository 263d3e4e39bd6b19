// Lets a live monitor go back to a frame that it has shown. A frame costs a few references to snapshots, for some
// seconds. Only when its moment is asked for are the histories copied as they were then, and the copies held.
import type { Controls, TaskRecord } from '@forkline/facts';
import { type Excerpt, excerptBetween, excerptFrom, ProcessHistory } from '@forkline/history';
import type { ProcessQueries } from '../api/procedures.js';
import type { Peer } from '../remote/peer.js';
import { settledTask } from '../services/tasks.js';
import type { MomentView, ProcessState, RunView } from '../views/index.js';
import type { Member, Moment } from './scope.js';

const FRAMES = { reachMs: 10_000, most: 200 };
/** A frozen page asks for its moment every few seconds, but not while it is hidden. */
const HELD = { idleMs: 3_600_000, most: 8 };
const SIBLING_TIMEOUT_MS = 5_000;

interface Noted {
  readonly member: Member;
  readonly state: ProcessState;
  readonly latest: Excerpt;
}

interface Held {
  readonly moment: Promise<Moment | undefined>;
  /** Whether this process showed the frame. Only then does it answer siblings, so none waits for another. */
  readonly isOwn: boolean;
  usedAt: number;
}

/** A task that had ended is the same now as then, and its process can show more of it than a record does. */
function endedTasksOf(history: ProcessHistory, { queries }: Member): Controls<ProcessQueries> {
  return {
    async call(name, input) {
      const hadEnded = name === 'tasks.get' && settledTask(history, (input as { id: string }).id);
      return ((hadEnded && (await queries?.call(name, input))) || undefined) as never;
    },
  };
}

function memberFrom(name: string, state: ProcessState, excerpt: Excerpt, now: Member | undefined): Member {
  const history = new ProcessHistory(excerpt.process);
  history.merge(excerpt);
  const { controls, clockAheadMs } = now ?? {};
  return { name, state, history, clockAheadMs, controls, queries: now && endedTasksOf(history, now) };
}

/** A snapshot lists only the latest runs and the front of each queue. The process still knows what else there was. */
async function completed(member: Member, { process, executors, ...rest }: Excerpt): Promise<Excerpt> {
  const waitedThen = ({ row }: TaskRecord): boolean => row.startedAt === null && row.submittedAt <= process.at;
  const deeper = executors.map(({ snapshot, ...events }) => {
    const listed = new Set(snapshot.waiting.map(({ row }) => row.id));
    const others = (member.unsettledOn?.(snapshot.name) ?? [])
      .filter((task) => waitedThen(task) && !listed.has(task.row.id))
      .map(({ row, extras }) => {
        const queuedAt = extras.history.find(({ state }) => state === 'queued')?.at ?? Infinity;
        return { row: { ...row, waitMs: Math.max(process.at - queuedAt, 0) }, extras };
      });
    const waiting = snapshot.state === 'terminated' ? [] : [...snapshot.waiting, ...others];
    return { snapshot: { ...snapshot, waiting }, ...events };
  });
  const runs = member.state === 'live' ? await member.queries?.call('workloads.runs', {}).catch(() => []) : [];
  const isEarlier = ({ id, endedAt }: RunView): boolean =>
    endedAt !== null && endedAt <= process.at && !process.runs.some((run) => run.id === id);
  return {
    ...rest,
    process: { ...process, runs: [...process.runs, ...(runs ?? []).filter(isEarlier)] },
    executors: deeper,
  };
}

async function copyOf({ member, state, latest }: Noted): Promise<Member> {
  const then = excerptBetween(member.history.excerpt(0), 0, latest);
  return memberFrom(member.name, state, await completed(member, then), member);
}

/** The moments that pages have been frozen at. */
export class PastMoments {
  /** Oldest first. */
  readonly #frames: { moment: Moment; noted: Noted[] }[] = [];
  /** By their time. The one that was used last comes last. */
  readonly #held = new Map<number, Held>();

  /** Call with the moment of each live frame. */
  note(moment: Moment): void {
    const noted = moment.members.map((member) => {
      const { state, history } = member;
      return { member, state, latest: { ...history.excerpt(Infinity), untilAt: history.untilAt } };
    });
    const frames = this.#frames;
    frames.push({ moment, noted });
    while (frames.length > FRAMES.most || frames[0].moment.at < moment.at - FRAMES.reachMs) frames.shift();
  }

  /** The processes of a cluster share a port, so the frame may have come from any of `siblings`. */
  async at(at: number, siblings: readonly Peer[], members: readonly Member[]): Promise<Moment | undefined> {
    const held = this.#held.get(at) ?? this.#own(at) ?? { moment: fromSiblings(at, siblings, members), isOwn: false };
    return this.#use(at, held);
  }

  /** For a sibling. `null` unless this process showed that frame. */
  async view(at: number): Promise<MomentView | null> {
    const held = this.#held.get(at) ?? this.#own(at);
    const moment = held?.isOwn && (await this.#use(at, held));
    if (!moment) return null;
    const members = moment.members.map(({ name, state, history }) => ({ name, state, excerpt: history.excerpt(0) }));
    return { members, several: moment.several, warnings: moment.warnings };
  }

  tick(): void {
    for (const [at, { usedAt }] of this.#held) if (usedAt < Date.now() - HELD.idleMs) this.#held.delete(at);
  }

  #own(at: number): Omit<Held, 'usedAt'> | undefined {
    const frame = this.#frames.find(({ moment }) => moment.at === at);
    if (!frame) return undefined;
    return {
      moment: Promise.all(frame.noted.map(copyOf)).then((members) => ({ ...frame.moment, members })),
      isOwn: true,
    };
  }

  /** One that turns out not to be kept takes no other's place. */
  async #use(at: number, held: Omit<Held, 'usedAt'>): Promise<Moment | undefined> {
    this.#held.delete(at);
    this.#held.set(at, { ...held, usedAt: Date.now() });
    const moment = await held.moment;
    if (!moment) this.#held.delete(at);
    else for (const oldest of [...this.#held.keys()].slice(0, -HELD.most)) this.#held.delete(oldest);
    return moment;
  }
}

async function fromSiblings(
  at: number,
  siblings: readonly Peer[],
  now: readonly Member[],
): Promise<Moment | undefined> {
  const asked = siblings.map(async ({ link }) => {
    const view = (await link.query('processes.moment', { at }, SIBLING_TIMEOUT_MS)) as MomentView | null;
    return view ?? Promise.reject();
  });
  const view = await Promise.any(asked).catch(() => undefined);
  if (!view) return undefined;
  const members = view.members.flatMap(({ name, state, excerpt: json }) => {
    const excerpt = excerptFrom(json);
    const present = now.find((member) => member.name === name);
    return excerpt ? [memberFrom(name, state, excerpt, present)] : [];
  });
  return { ...view, at, members, recording: null };
}
