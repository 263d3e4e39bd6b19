import { expectTypeOf } from 'vitest';
import type { Future } from '../futures/future.js';
import type { TaskModule } from '../tasks/task-module.js';
import { filter, map } from './each.js';
import { reduce, reduceLines } from './reduce.js';
import { sort } from './sort.js';

type Row = { id: number };
type Groups = Map<string, number>;
declare const rows: Row[];
declare const tasks: TaskModule<{
  score(row: Row): Promise<string>;
  weigh(row: Row, index: number, model: { bias: number }): number;
  double(number: number): number;
  byId(a: Row, b: Row): number;
  empty(): Groups;
  add(groups: Groups, row: Row): Groups;
  addLine(groups: Groups, line: string): Groups;
  merge(left: Groups, right: Groups): Groups;
}>;
const { empty: initial, merge } = tasks;

expectTypeOf(map(rows, tasks.score)).toEqualTypeOf<Future<string[]>>();
expectTypeOf(map(rows, tasks.weigh, { args: [{ bias: 1 }] })).toEqualTypeOf<Future<number[]>>();
expectTypeOf(map(new Float32Array(1), tasks.double)).toEqualTypeOf<Future<Float32Array<ArrayBuffer>>>();
expectTypeOf(filter(rows, tasks.score)).toEqualTypeOf<Future<Row[]>>();
expectTypeOf(sort(rows, tasks.byId)).toEqualTypeOf<Future<Row[]>>();
expectTypeOf(reduce(rows, { initial, add: tasks.add, merge })).toEqualTypeOf<Future<Groups>>();
expectTypeOf(reduceLines('a.ndjson', { initial, add: tasks.addLine, merge })).toEqualTypeOf<Future<Groups>>();
// @ts-expect-error: the model is missing
map(rows, tasks.weigh);
// @ts-expect-error: the items are of another type
map(['a'], tasks.score);
// @ts-expect-error: without a function, an array of numbers would be sorted as text
sort([10, 9]);
