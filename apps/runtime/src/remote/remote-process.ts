import type { Controls } from '@forkline/facts';
import { type Excerpt, ProcessHistory, SHORT_LOG } from '@forkline/history';
import { TRPCError } from '@trpc/server';
import type { ProcessControls, ProcessQueries } from '../api/procedures.js';
import { conflict } from '../api/refusals.js';
import type { Member } from '../processes/scope.js';
import type { ProcessState } from '../views/index.js';
import { NoAnswer } from './link.js';
import type { Peer } from './peer.js';
import { reasonOf } from './reasons.js';

/** After this, the copy answers in its place. */
const QUERY_TIMEOUT_MS = 500;
/** On top of the duration of a profile. */
const CONTROL_TIMEOUT_MS = 15_000;

/** A process of another monitor: a copy of its history, and a way to ask it. */
export class RemoteProcess implements Member {
  readonly name: string;
  readonly history: ProcessHistory;
  /** The peer that last told of it. There is none for a process that is known only by the note of its exit. */
  peer: Peer | undefined;

  readonly queries: Controls<ProcessQueries> = {
    call: async (name, input) => {
      if (!this.peer || this.peer.isSlow) throw new NoAnswer();
      return (await this.peer.link.query(name, this.#addressed(input), QUERY_TIMEOUT_MS)) as never;
    },
  };

  readonly controls: Controls<ProcessControls> = {
    call: async (name, input) => (await this.#control(name, input)) as never,
  };

  constructor(name: string, first: Excerpt, peer: Peer | undefined) {
    this.name = name;
    this.history = new ProcessHistory(first.process, SHORT_LOG);
    this.peer = peer;
  }

  get state(): ProcessState {
    const { standing, snapshot } = this.history;
    return !this.peer || standing.hasExited ? 'gone' : this.peer.stateOf(snapshot.info.bootId);
  }

  get clockAheadMs(): number {
    return this.peer?.skew?.aheadMs ?? 0;
  }

  /** The time of its latest figures, by this process's clock. */
  get seenAt(): number {
    return this.history.snapshot.at - this.clockAheadMs;
  }

  /** The peer may show several processes, and have another name for this one. */
  #addressed(input: object): object {
    return { ...input, process: this.history.snapshot.info.bootId };
  }

  async #control(name: string, input: object): Promise<unknown> {
    if (!this.peer) throw conflict(`The process ${this.name} is gone.`);
    // It would carry out the control when it wakes, long after the caller was told that it had failed.
    if (this.state === 'blocked') throw conflict(`The process ${this.name} is blocked. Try again when it answers.`);
    const { durationMs = 0 } = input as { durationMs?: number };
    try {
      return await this.peer.link.mutate(name, this.#addressed(input), CONTROL_TIMEOUT_MS + durationMs);
    } catch (error) {
      // That code would sign the caller out of this monitor.
      if (error instanceof TRPCError && error.code !== 'UNAUTHORIZED') throw error;
      throw conflict(`The process ${this.name} did not confirm that. ${reasonOf(error)}`);
    }
  }
}
