// Where things are in a slot of the ring, and what its words can hold. slots.ts has the invariants.

/** Four-byte words of a slot. */
export enum Word {
  Ticket,
  State,
  Control,
  Function,
  Flags,
  /** Where the arguments are, and later the result. */
  Offset,
  /** The length of the result. Until then the task's ticket, as a hole may take over the ticket word. */
  Length,
  /** Before the start: where the trace carrier is. After it: the length of the waiting label. */
  Extra,
}

/** Eight-byte fields of a slot. */
export enum Field {
  Serial = 4,
  StartedAt,
  EndedAt,
}

export enum Slot {
  Bytes = 256,
  PayloadAt = 56,
  PayloadBytes = 184,
}

/** Four-byte floats at the end of a slot, which hold its {@link SlotCosts}. NaN is unknown. */
export enum Cost {
  ResultBytes = 60,
  CopyMs,
  ComputeMs,
  CoreWaitMs,
}

/** Copying fewer bytes than this takes little longer than timing it would. */
export const LEAST_TIMED_BYTES = 1024;

export enum Shift {
  Word = 6,
  Field = 5,
  Owner = 3,
}

export enum State {
  Free,
  Queued,
  Running,
  Done,
  /** The main thread is terminating the owner, which must not finish the task or take another. */
  Terminating,
  /** The owner has not yet taken it. */
  Assigned,
  Mask = 7,
}

export enum Control {
  Started = 1,
  Withdrawn = 2,
  Interrupted = 4,
  Abandoned = 8,
  /** Only there to change the word. */
  Nudged = 16,
}

/** How many items a generator may be ahead of its reader. */
export const STREAM_WINDOW = 16;
/** The bits of the control word from here up count the items of a stream that its reader has taken. */
export const TAKEN_SHIFT = 5;

export enum Flag {
  /** The worker must ask the main thread before it starts. */
  Gated = 1,
  /** The main thread wants to hear of the start. */
  Announced = 2,
  Stream = 4,
  Traced = 8,
  Failed = 16,
  ResultInRing = 32,
  /** The thread posted messages about this task, or its result. */
  HasMessages = 64,
  ResultInMessage = 128,
  /** Its result must not wait for the end of the main thread's nap. */
  Urgent = 256,
  HasCosts = 512,
  /** Its function has returned a promise, so it no longer has its thread to itself. */
  Awaiting = 1024,
  /** Its arguments are worth timing. */
  Large = 2048,
}

/** Tickets start just short of overflow, so every pool goes through the wrap-around early. */
export const FIRST_TICKET = 2 ** 31 - 300;
export const ARENA_BYTES = 16 * 1024 * 1024;
export const HEAD_BYTES = 128;

/** In place of a slot: the task that was seen is no longer there, and others may be. */
export const GONE = -2;
