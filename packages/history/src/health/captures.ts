import type {
  AllocationNode,
  AllocationsView,
  Origin,
  ProfileView,
  StackFrameView,
  StackView,
  TraceKind,
} from '@forkline/facts';
import { keptFrames } from '@forkline/facts';
import { runsTask } from './code-words.js';
import { type Profiled, profiledOf } from './hot-spots.js';
import type { HealthThresholds } from './thresholds.js';

/** Looks into the threads of the process whose rules are running. */
export interface Looker {
  stack(threadId: number): Promise<StackView>;
  allocations(threadId: number, durationMs: number): Promise<AllocationsView>;
  /** A light one spares the thread's optimised code, and so may give a function's time to its caller. */
  profile(threadId: number, durationMs: number, isLight: boolean): Promise<ProfileView>;
  /** `null` if no code of the main thread made any. */
  trace(kind: TraceKind, durationMs: number): Promise<Origin | null>;
}

/** A look that would tell a rule something. It is skipped if one with the same `subject` began within `spacingMs`. */
export type Look = { subject: string; spacingMs: number; threadId: number } & (
  | { kind: 'stack'; taskIds: string[] }
  | { kind: 'allocations'; durationMs: number }
  | { kind: 'profile'; durationMs: number; isLight: boolean }
  | { kind: 'trace'; traced: TraceKind; durationMs: number }
);

export interface TakenStack extends Omit<StackView, 'frames'> {
  /** The tasks that the thread had. */
  taskIds: string[];
  /** `null` if the thread did not answer, as in native code. */
  frames: StackFrameView[] | null;
}

/** How fast a thread's heap grew between two full collections. */
export interface Retention {
  threadId: number;
  at: number;
  bytesPerSecond: number;
  /** The calls that allocated most of it, innermost first. */
  frames: StackFrameView[];
}

/** Whatever the rules want, a process is looked into no more often than this. */
const LEAST_SPACING_MS = 500;
const MOST_LOOKS_A_MINUTE = 20;
const MOST_KEPT = 32;
const LONGEST_SPACING_MS = 3_600_000;
/** Traces of one kind come ever more rarely, and count for this many times `memoryMs`. */
const TRACES = { mostDoublings: 4, memories: 10 };

function heaviestPath(root: AllocationNode): StackFrameView[] {
  const path: StackFrameView[] = [];
  for (let node = root; node.children[0]?.totalBytes > node.selfBytes; node = node.children[0]) {
    const { functionName, url, line, shortUrl, library, sourceLine } = node.children[0];
    path.unshift({ functionName, url, line, column: 0, shortUrl, library, sourceLine });
  }
  return path;
}

/** The stacks, profiles and traces that were taken for the rules, and the limit on taking more. */
export class Captures {
  readonly #looker: Looker | undefined;
  /** When each subject was last looked at, oldest first. */
  readonly #lookedAt = new Map<string, number>();
  #latestLooks: number[] = [];
  /** Newest first, as are the lists below. */
  #stacks: TakenStack[] = [];
  #retentions: Retention[] = [];
  #profiles: Profiled[] = [];
  #traces: { kind: TraceKind; at: number; origin: Origin | null }[] = [];
  /** The kinds that are being traced, and the threads that are being profiled. */
  readonly #underWay = new Set<TraceKind | number>();

  constructor(looker: Looker | undefined) {
    this.#looker = looker;
  }

  get isOn(): boolean {
    return this.#looker !== undefined;
  }

  /** The stacks of the task's thread while it had that task, newest first. */
  stacksOf(taskId: string): TakenStack[] {
    return this.#stacks.filter(({ taskIds }) => taskIds.includes(taskId));
  }

  /** The tasks of which it has a stack. */
  get stackedTaskIds(): string[] {
    return this.#stacks.flatMap(({ taskIds }) => taskIds);
  }

  /** The latest stack, taken after `afterAt`, that is in the code of a task of this name. */
  framesIn(taskName: string, afterAt: number): StackFrameView[] | undefined {
    return (
      this.#stacks.find(({ at, frames }) => at > afterAt && frames && runsTask(frames, taskName))?.frames ?? undefined
    );
  }

  /** Newest first. */
  retentionsOf(threadId: number): Retention[] {
    return this.#retentions.filter((retention) => retention.threadId === threadId);
  }

  /** Newest first. */
  profilesOf(threadId: number): Profiled[] {
    return this.#profiles.filter((profile) => profile.threadId === threadId);
  }

  /** A new warning waits for a trace, or a profile of its thread, that is under way. It then has its line from the start. */
  isLookingAt(subject: TraceKind | number): boolean {
    return this.#underWay.has(subject);
  }

  /** What the last two traces found. `undefined` if there has been none lately. */
  originOf(kind: TraceKind, at: number, thresholds: HealthThresholds): Origin | null | undefined {
    const [latest, earlier] = this.#tracesOf(kind, at, thresholds);
    return latest && (latest.origin ?? earlier?.origin ?? null);
  }

  traceLook(kind: TraceKind, at: number, thresholds: HealthThresholds): Look {
    const { sustainMs } = thresholds;
    const doublings = Math.min(Math.max(this.#tracesOf(kind, at, thresholds).length, 1), TRACES.mostDoublings);
    const spacingMs = this.isLookingAt(kind) ? Infinity : sustainMs * 2 ** doublings;
    return { kind: 'trace', traced: kind, threadId: 0, durationMs: sustainMs, subject: `trace ${kind}`, spacingMs };
  }

  #tracesOf(kind: TraceKind, at: number, { memoryMs }: HealthThresholds) {
    return this.#traces.filter((trace) => trace.kind === kind && trace.at > at - TRACES.memories * memoryMs);
  }

  /** Begins the first of `looks` that is due, if the limits allow one. */
  take(looks: Look[], at: number): void {
    this.#latestLooks = this.#latestLooks.filter((lookedAt) => lookedAt > at - 60_000);
    const isTooSoon = at - (this.#latestLooks.at(-1) ?? -Infinity) < LEAST_SPACING_MS;
    if (!this.#looker || isTooSoon || this.#latestLooks.length >= MOST_LOOKS_A_MINUTE) return;
    const lastAt = ({ subject }: Look): number => this.#lookedAt.get(subject) ?? 0;
    // Subjects that were never looked at go first.
    const [look] = looks
      .filter((it) => at - lastAt(it) >= it.spacingMs)
      .sort((a, b) => Math.sign(lastAt(a)) - Math.sign(lastAt(b)));
    if (!look) return;
    for (const [subject, lookedAt] of this.#lookedAt)
      if (lookedAt < at - LONGEST_SPACING_MS) this.#lookedAt.delete(subject);
    this.#lookedAt.set(look.subject, at);
    this.#latestLooks.push(at);
    void this.#make(this.#looker, look, at);
  }

  async #make(looker: Looker, look: Look, at: number): Promise<void> {
    const { threadId } = look;
    if (look.kind === 'stack') {
      const stack = await looker.stack(threadId).catch(() => undefined);
      const frames = stack ? keptFrames(stack.frames) : null;
      const taken = { threadId, at, taskIds: look.taskIds, frames, awaiting: stack?.awaiting ?? null };
      this.#stacks = [taken, ...this.#stacks].slice(0, MOST_KEPT);
    } else if (look.kind === 'trace') {
      const { traced: kind, durationMs } = look;
      this.#underWay.add(kind);
      const origin = await looker.trace(kind, durationMs).catch(() => undefined);
      this.#underWay.delete(kind);
      if (origin !== undefined) this.#traces = [{ kind, at, origin }, ...this.#traces].slice(0, MOST_KEPT);
    } else if (look.kind === 'profile') {
      this.#underWay.add(threadId);
      const profile = await looker
        .profile(threadId, look.durationMs, look.isLight)
        .then(profiledOf)
        .catch(() => undefined);
      this.#underWay.delete(threadId);
      if (profile) this.#profiles = [profile, ...this.#profiles].slice(0, MOST_KEPT);
    } else {
      const profile = await looker.allocations(threadId, look.durationMs).catch(() => undefined);
      if (!profile) return;
      // What replaces the entries of a full cache stays too, but the heap is no larger for it.
      const bytesPerSecond = (Math.min(profile.root.totalBytes, profile.grownBytes) * 1_000) / profile.durationMs;
      const retention = { threadId, at: profile.at, bytesPerSecond, frames: keptFrames(heaviestPath(profile.root)) };
      this.#retentions = [retention, ...this.#retentions].slice(0, MOST_KEPT);
    }
  }
}
