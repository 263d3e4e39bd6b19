import type { AllocationNode, AllocationsView, StackFrameView, StackView } from '@forkline/facts';
import { keptFrames } from '@forkline/facts';
import { runsTask } from './code-words.js';

/** Looks into the threads of the process whose rules are running. */
export interface Looker {
  stack(threadId: number): Promise<StackView>;
  allocations(threadId: number, durationMs: number): Promise<AllocationsView>;
}

/** A look that would tell a rule something. It is skipped if one with the same `subject` began within `spacingMs`. */
export type Look = { subject: string; spacingMs: number; threadId: number } & (
  | { kind: 'stack'; taskIds: string[] }
  | { kind: 'allocations'; durationMs: number }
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

function heaviestPath(root: AllocationNode): StackFrameView[] {
  const path: StackFrameView[] = [];
  for (let node = root; node.children[0]?.totalBytes > node.selfBytes; node = node.children[0]) {
    const { functionName, url, line, shortUrl, library, sourceLine } = node.children[0];
    path.unshift({ functionName, url, line, column: 0, shortUrl, library, sourceLine });
  }
  return path;
}

/** The stacks and allocation profiles that were taken for the rules, and the limit on taking more. */
export class Captures {
  readonly #looker: Looker | undefined;
  /** When each subject was last looked at, oldest first. */
  readonly #lookedAt = new Map<string, number>();
  #latestLooks: number[] = [];
  /** Newest first, as are the retentions. */
  #stacks: TakenStack[] = [];
  #retentions: Retention[] = [];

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
