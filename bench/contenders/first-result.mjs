// Milliseconds from importing a pool to its first result. It can be asked once.
import assert from 'node:assert/strict';
// The application's own metrics library. Every contender loads it before the clock starts, so none starts warmer.
import 'prom-client';
import { timed } from '../lib/figures.mjs';
import { openPool } from '../pools/common.mjs';

export default function prepare({ pool, settings }) {
  return () => timed(async () => assert.equal(await (await openPool(pool, settings)).caller('add')({ a: 1, b: 2 }), 3));
}
