import { conflict, messageOf, notFound } from '../api/refusals.js';
import { threadHeap, threadProfile, threadStack } from '../inspect/index.js';
import type { LocalSource } from '../local/local-source.js';
import { epochMs, exactMs } from '../local/times.js';
import type { HeapView, ProfileView, StackView } from '../views/index.js';
import { flameTree } from './flame.js';

/** Looks inside the threads of executors, and no others. */
export class Threads {
  readonly #source: LocalSource;

  constructor(source: LocalSource) {
    this.#source = source;
  }

  async stack(threadId: number): Promise<StackView> {
    const frames = await this.#ask(threadId, () => threadStack(threadId));
    return { threadId, at: epochMs(), frames };
  }

  async profile(threadId: number, durationMs: number): Promise<ProfileView> {
    const profile = await this.#ask(threadId, () => threadProfile(threadId, durationMs));
    return {
      threadId,
      at: epochMs(),
      durationMs: exactMs((profile.endTime - profile.startTime) / 1_000),
      samples: profile.samples?.length ?? 0,
      root: flameTree(profile),
    };
  }

  async heap(threadId: number): Promise<HeapView> {
    const { usedBytes, totalBytes } = await this.#ask(threadId, () => threadHeap(threadId));
    return { threadId, at: epochMs(), usedBytes, totalBytes };
  }

  async #ask<T>(threadId: number, question: () => Promise<T>): Promise<T> {
    const threads = this.#source.live().flatMap(({ probe }) => probe.threads());
    if (!threads.some((thread) => thread.threadId === threadId)) {
      throw notFound(`No executor has a thread ${threadId}. It may have ended.`);
    }
    return question().catch((error: unknown) => Promise.reject(conflict(messageOf(error))));
  }
}
