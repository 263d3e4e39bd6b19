// What the API sends: plain JSON, with `null` for what is absent or unbounded. A field that ends in `At`, or is named
// `at`, `from` or `to`, is milliseconds since 1970, with a fraction. Durations are milliseconds.
export type {
  AllocationNode,
  AllocationsView,
  AwaitingView,
  CodePlace,
  FlameNode,
  HeapView,
  ProfileView,
  StackFrameView,
  StackView,
  StallView,
} from '@forkline/facts';
export type * from './executors.js';
export type * from './history.js';
export type * from './live.js';
export type * from './past.js';
export type * from './processes.js';
export type * from './tasks.js';
export type * from './workloads.js';
