// What is found by looking into a thread.

/** Where a function is. Lines count from 1, and are 0 for a built-in function. */
export interface CodePlace {
  functionName: string;
  url: string;
  line: number;
  /** `url` for people: from the working directory, or from the name of its package. */
  shortUrl: string;
  /** Whether it is in Node.js, Forkline or a dependency, and so not the application's own code. */
  library: boolean;
  /** The text of that line, for the application's own code. */
  sourceLine: string | null;
}

export interface StackFrameView extends CodePlace {
  column: number;
}

export interface StackView {
  threadId: number;
  at: number;
  /** Innermost first. Empty when the thread runs no JavaScript. */
  frames: StackFrameView[];
  /** What can be known of where the tasks wait, when the thread has tasks and is running none of their code. */
  awaiting: AwaitingView | null;
}

export interface AwaitingView {
  tasks: {
    taskId: string;
    name: string;
    /** The lock, latch or queue that it waits on, in words. */
    waitingOn: string | null;
    /** Where its function is declared. */
    place: CodePlace | null;
  }[];
  /** What the thread has open that could wake a task, in words, such as "a socket to 10.0.0.7:5432" or "2 timers". */
  pending: string[];
}

/** The name of the boxes that stand for garbage collection. */
export const COLLECTOR = '(garbage collector)';

/** One box of a flame graph. Its width is `totalMs`; children come widest first. */
export interface FlameNode extends CodePlace {
  /** Time in which the thread waited for events. */
  idle: boolean;
  selfMs: number;
  totalMs: number;
  children: FlameNode[];
}

export interface ProfileView {
  threadId: number;
  at: number;
  durationMs: number;
  samples: number;
  root: FlameNode;
}

/** One box of a flame graph of memory. Its width is `totalBytes`; children come widest first. */
export interface AllocationNode extends CodePlace {
  selfBytes: number;
  totalBytes: number;
  children: AllocationNode[];
}

/** What the thread allocated during `durationMs` and still held at the end, estimated from samples. */
export interface AllocationsView {
  threadId: number;
  at: number;
  durationMs: number;
  /** How much more the heap held at the end than at the start, without garbage. It is negative if it shrank. */
  grownBytes: number;
  root: AllocationNode;
}

export interface HeapView {
  threadId: number;
  at: number;
  usedBytes: number;
  totalBytes: number;
}

const KEPT_FRAMES = { innermost: 12, own: 12 };

/** What a warning or a stall keeps of a stack: its innermost frames, and below those only the application's own. */
export function keptFrames(frames: StackFrameView[]): StackFrameView[] {
  const firstOwn = frames.findIndex(({ library }) => !library);
  const outer = frames.filter(
    ({ library }, index) => index >= KEPT_FRAMES.innermost && (!library || index === firstOwn - 1),
  );
  return [...frames.slice(0, KEPT_FRAMES.innermost), ...outer.slice(0, KEPT_FRAMES.own)];
}

/** A stretch in which the main thread's event loop stood still. `at` is its end. */
export interface Stall {
  at: number;
  ms: number;
  /** The part that was the code's own doing. For the rest, the machine had no core for it. */
  ownMs: number;
  /** The part of `ownMs` in which the thread computed. For the rest, it waited in a call. */
  computeMs: number;
  /** Whether the whole process may have been stopped: the thread hardly computed, and no other thread kept watch. */
  mayBeStopped: boolean;
}

/** The most stalls that are listed for one place. */
export const MOST_STALLS = 30;

/** The stalls that have one place in common. */
export interface StallView {
  /** The innermost of the application's own functions, if a stack was taken and has one. */
  place: CodePlace | null;
  /** Of the latest stall, innermost first. */
  frames: StackFrameView[];
  /** Whether that stack came only when a native call had returned, and so may be a step further on. */
  delayed: boolean;
  count: number;
  longestMs: number;
  totalMs: number;
  lastAt: number;
  /** Newest first. The longest of the last hour is always among them. */
  latest: Stall[];
}
