import { threadId as hostThreadId } from 'node:worker_threads';
import { INTRODUCTION } from '@forkline/core/observe';
import type { AllocationsView, HeapView, ProfileView, StackFrameView } from '@forkline/facts';
import { type Site, stackCall } from './expressions.js';
import { allocationTree, flameTree } from './flame.js';
import { InspectorThread } from './inspector-thread.js';
import { pendingOn } from './pending.js';
import { isRuntime } from './places.js';
import { cpuProfile, heapProfile, heapUsage } from './profile.js';
import type { Reply } from './protocol.js';
import { locate, stackOf, threadStack } from './stack.js';
import { profileStall, type Span } from './stall-profile.js';
import { type Child, evaluated, ThreadSession } from './thread-session.js';

/** The monitor's thread is in the monitor's code when it is asked, so it is looked at a few times, a little later. */
const OWN_STACK = { tries: 10, delayMs: 25 };

type Answer<View> = Promise<Omit<View, 'threadId' | 'at'>>;

/** Looks inside the threads of this process, the monitor's own too, without pausing them. */
export class Inspector {
  readonly thread = new InspectorThread();
  /** The end of each thread's last profile. A thread has one profiler, so profiles take turns. */
  readonly #profiles = new Map<number, Promise<unknown>>();
  readonly #introductions = new Map<number, Promise<number>>();
  readonly #childAt: (threadId: number) => Child | undefined;

  /** `childAt` says whether an id is that of a pool's child process. */
  constructor(childAt: (threadId: number) => Child | undefined) {
    this.#childAt = childAt;
    this.thread.onThreadEnded((threadId) => this.#introductions.delete(threadId));
  }

  /** Must come before any other look into a thread that no executor of ours made. Gives its id in the system, or 0. */
  introduce(threadId: number): Promise<number> {
    const done = this.#introductions.get(threadId) ?? this.#use(threadId, (it) => it.evaluate<number>(INTRODUCTION));
    this.#introductions.set(threadId, done);
    done.catch(() => this.#introductions.delete(threadId));
    return done;
  }

  /** What the thread is running, innermost call first. The stack of a thread that waits for events is empty. */
  async stack(threadId: number): Promise<StackFrameView[]> {
    if (threadId !== hostThreadId) return this.#use(threadId, threadStack);
    for (let attempt = 0; attempt < OWN_STACK.tries; attempt++) {
      const frames = await this.ownStackIn(await this.thread.send(stackCall(threadId), OWN_STACK.delayMs));
      if (frames.some(({ url }) => !isRuntime(url))) return frames;
    }
    return [];
  }

  /** The stack of the monitor's own thread, from the reply that the inspector thread got. */
  ownStackIn(reply: Reply): Promise<StackFrameView[]> {
    return this.#use(hostThreadId, (thread) => stackOf(thread, evaluated<Site[]>(hostThreadId, reply)));
  }

  /** Where the monitor's own thread spends `stall`, by a profile that runs until that is known. */
  ownProfileOf(stall: Promise<Span | undefined>): Promise<StackFrameView[]> {
    return this.#use(hostThreadId, (thread) => profileStall(thread, stall));
  }

  /** What the thread has open that could wake one of its tasks, in words. */
  pending(threadId: number, isOurs: boolean): Promise<string[]> {
    return this.#use(threadId, (thread) => pendingOn(thread, isOurs, this.#childAt(threadId) !== undefined));
  }

  /** The thread's heap now, also in the middle of a task. */
  heap(threadId: number): Answer<HeapView> {
    return this.#use(threadId, async (thread) => {
      const { usedSize, totalSize } = await heapUsage(thread);
      return { usedBytes: usedSize, totalBytes: totalSize };
    });
  }

  profile(threadId: number, durationMs: number, isLight = false): Answer<ProfileView> {
    return this.#inTurn(threadId, async (thread) => {
      const profile = await cpuProfile(thread, durationMs, isLight);
      return {
        durationMs: (profile.endTime - profile.startTime) / 1_000,
        samples: profile.samples?.length ?? 0,
        root: await flameTree(profile, (sites) => locate(thread, sites)),
      };
    });
  }

  allocations(threadId: number, durationMs: number): Answer<AllocationsView> {
    return this.#inTurn(threadId, async (thread) => {
      const { profile, grownBytes } = await heapProfile(thread, durationMs);
      return { durationMs, grownBytes, root: await allocationTree(profile, (sites) => locate(thread, sites)) };
    });
  }

  close(): Promise<void> {
    return this.thread.close();
  }

  #use<T>(threadId: number, work: (thread: ThreadSession) => Promise<T>): Promise<T> {
    const child = threadId === hostThreadId ? undefined : this.#childAt(threadId);
    return child ? ThreadSession.useChild(child, threadId, work) : ThreadSession.use(this.thread, threadId, work);
  }

  #inTurn<T>(threadId: number, work: (thread: ThreadSession) => Promise<T>): Promise<T> {
    const earlier = this.#profiles.get(threadId);
    const result = this.#use(threadId, async (thread) => {
      await earlier;
      return work(thread);
    });
    const over = result.catch(() => {});
    this.#profiles.set(threadId, over);
    void over.then(() => this.#profiles.get(threadId) === over && this.#profiles.delete(threadId));
    return result;
  }
}
