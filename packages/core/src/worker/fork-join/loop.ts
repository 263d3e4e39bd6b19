import { isThenable } from '../../futures/thenable.js';
import { now } from '../../support/clock.js';
import type { ForkJoinBoot } from '../../transport/messages.js';
import { type ForkJoinHost, forkJoinHost } from '../fork-api.js';
import type { Callable } from '../loader.js';
import { RunLoop } from '../run-loop.js';
import { Runner } from '../runner.js';
import type { SlotContext } from '../slot-context.js';
import type { Thread } from '../thread.js';
import { connect, fork } from './fork.js';
import { Member } from './member.js';
import { type Seat, takeSeat } from './seat.js';
import { ForkOperations } from './slow-paths.js';
import type { Tree } from './tree.js';

/** Runs each submitted task as the root of a tree. */
class RootRunner extends Runner {
  readonly #member: Member;

  constructor(seat: Seat, member: Member) {
    super(seat);
    this.#member = member;
  }

  protected override contextFor(slot: number): SlotContext {
    const { slots } = this.thread;
    const tree = this.#member.enter({ slot, serial: slots.serial(slot), functionId: slots.functionId(slot) });
    tree.running++;
    this.#member.pacer.startAfresh();
    return tree;
  }

  protected override invoke(context: SlotContext, callable: Callable, args: unknown[], carrier: unknown): unknown {
    const tree = context as Tree;
    tree.carrier = carrier;
    try {
      const result = callable(...args);
      if (!isThenable(result)) return result;
      // An async root needs the member's steps to hear of an interrupt, and to help meanwhile.
      this.#member.stepSoon();
      const promise = Promise.resolve(result);
      promise.catch(() => tree.cancel());
      return promise;
    } catch (error) {
      tree.cancel();
      throw error;
    }
  }

  protected override idle(): void {
    const tree = this.#member.tree as Tree;
    tree.running--;
    this.#member.leaveIfDone(tree);
  }
}

/** Takes submitted tasks first, so that one large tree cannot starve them, and otherwise steals. */
class StealingLoop extends RunLoop {
  readonly #seat: Seat;
  readonly #member: Member;
  readonly #runner: Runner;

  constructor(seat: Seat, member: Member) {
    const runner = new RootRunner(seat, member);
    super(seat, runner, 1);
    this.#seat = seat;
    this.#member = member;
    this.#runner = runner;
    member.onFree = () => this.resume();
  }

  protected override hasWork(): boolean {
    return super.hasWork() || this.#member.thief.find(undefined) !== undefined;
  }

  protected override startWork(): boolean {
    if (super.startWork()) return true;
    if (!this.#member.stealFromAny()) return false;
    this.#runner.lastActiveAt = now();
    return true;
  }

  protected override load(): number {
    return this.#member.tree ? 1 : 0;
  }

  protected override parked(): void {
    this.#seat.crew.countPark(this.#seat.index);
  }
}

function blockWithSpare<T>(seat: Seat, member: Member, block: () => T): T {
  if (!member.tree) return block();
  member.pacer.offerAll(member.tree);
  const tell = (change: 1 | -1): void => seat.link.post({ type: 'blocked', change });
  const unblock = (): void => tell(-1);
  let result: T | undefined;
  tell(1);
  try {
    result = block();
    return result;
  } finally {
    if (isThenable(result)) result.then(unblock, unblock);
    else unblock();
  }
}

/** Makes this thread one of a fork/join pool. Call it before any task module is loaded. */
export function createForkJoinLoop(thread: Thread, options: ForkJoinBoot): RunLoop {
  const seat = takeSeat(thread, options);
  const member = new Member(seat);
  connect(new ForkOperations(seat, member), seat.crew.attentionView(seat.index));
  forkJoinHost.fork = fork as unknown as ForkJoinHost['fork'];
  forkJoinHost.managedBlock = (block) => blockWithSpare(seat, member, block);
  seat.link.onSharing = (message) => (message.type === 'share' ? member.changed() : seat.peers.forget(message.ids));
  return new StealingLoop(seat, member);
}
