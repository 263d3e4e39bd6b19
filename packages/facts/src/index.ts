// What a process says about itself, as plain JSON: `null` is unknown, absent or unbounded. A field that ends in `At`, or
// is named `at`, is milliseconds since 1970, with a fraction. Durations are milliseconds.
//
// Facts travel between releases, in recordings and from one monitor to another. So a field is never renamed or given
// another meaning, and a new one has a value in defaults.ts that stands in where an older release left it out.
export * from './buckets.js';
export * from './defaults.js';
export * from './executors.js';
export * from './foreign.js';
export * from './inspection.js';
export type * from './process.js';
export type * from './resources.js';
export type * from './runs.js';
export type * from './source.js';
export type * from './tasks.js';
export * from './thread-ids.js';
export * from './warnings.js';
