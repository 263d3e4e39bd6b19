// It supplies the common pool.
import './index.js';

export { filter, forEach, map } from './parallel/each.js';
export type { Collector, Export, ParallelOptions, Progress, TypedArray } from './parallel/options.js';
export { reduce, reduceLines } from './parallel/reduce.js';
export { sort } from './parallel/sort.js';
