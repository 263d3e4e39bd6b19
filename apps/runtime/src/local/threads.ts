import { threadId as hostThreadId } from 'node:worker_threads';
import type { ThreadFacts } from '@forkline/core/observe';
import {
  type AllocationsView,
  type AwaitingView,
  type HeapView,
  type ProfileView,
  type StackView,
  threadTitle,
} from '@forkline/facts';
import { conflict, messageOf, notFound } from '../api/refusals.js';
import { foreignThread } from '../foreign/census.js';
import type { Inspector } from '../inspect/inspector.js';
import { declarationOf, isRuntime } from '../inspect/places.js';
import type { LocalSource } from './local-source.js';
import { epochMs } from './times.js';

/** Stands for the thread that runs the monitor and the executors. */
const MAIN_THREAD = 0;
const MOST_AWAITING = 10;

export function threadOf(source: LocalSource, threadId: number): ThreadFacts | undefined {
  const threads = source.live().flatMap(({ probe }) => probe.threads());
  return threads.find((thread) => thread.threadId === threadId);
}

/** Looks inside the main thread and the threads of executors, which include those that others made. */
export class Threads {
  readonly #source: LocalSource;
  readonly #inspector: Inspector;

  constructor(source: LocalSource, inspector: Inspector) {
    this.#source = source;
    this.#inspector = inspector;
  }

  stack(threadId: number): Promise<StackView> {
    return this.#ask(threadId, async (id) => {
      const frames = await this.#inspector.stack(id);
      return { frames, awaiting: frames.every(({ url }) => isRuntime(url)) ? await this.#awaiting(id) : null };
    });
  }

  profile(threadId: number, durationMs: number, isLight = false): Promise<ProfileView> {
    return this.#ask(threadId, (id) => this.#inspector.profile(id, durationMs, isLight));
  }

  allocations(threadId: number, durationMs: number): Promise<AllocationsView> {
    return this.#ask(threadId, (id) => this.#inspector.allocations(id, durationMs));
  }

  heap(threadId: number): Promise<HeapView> {
    return this.#ask(threadId, (id) => this.#inspector.heap(id));
  }

  async #awaiting(threadId: number): Promise<AwaitingView | null> {
    const running =
      threadOf(this.#source, threadId)?.running.toSorted((a, b) => a.task.startedAt - b.task.startedAt) ?? [];
    if (running.length === 0) return null;
    const tasks = running.slice(0, MOST_AWAITING).map(({ task: { task, future }, waitingOn }) => ({
      taskId: future.id,
      name: task.name,
      waitingOn: waitingOn ?? null,
      place: declarationOf(task._function.path, task._function.exportName),
    }));
    return { tasks: tasks, pending: await this.#inspector.pending(threadId, !foreignThread(threadId)) };
  }

  async #ask<T>(threadId: number, question: (id: number) => Promise<T>): Promise<T & { threadId: number; at: number }> {
    const thread = threadOf(this.#source, threadId);
    if (!thread && threadId !== MAIN_THREAD) throw notFound(`No executor has a thread ${threadId}. It may have ended.`);
    if (thread?.state === 'terminating') {
      throw conflict(
        `${threadTitle(threadId)} is being terminated, and Node can crash if a thread is inspected as it ends.`,
      );
    }
    const isForeign = foreignThread(threadId) !== undefined;
    if (isForeign && thread?.state === 'starting') throw conflict(`${threadTitle(threadId)} is still starting.`);
    const ask = async (): Promise<T> => {
      if (isForeign) await this.#inspector.introduce(threadId);
      return question(thread ? threadId : hostThreadId);
    };
    const answer = await ask().catch((error: unknown) => {
      throw conflict(messageOf(error));
    });
    return { threadId, at: epochMs(), ...answer };
  }
}
