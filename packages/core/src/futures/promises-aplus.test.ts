import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { fixture } from '../../../../test/support/fixtures.js';

test('a future passes the Promises/A+ suite', async () => {
  // The suite leaves the promises that `then` returns unhandled, on purpose.
  const flags = ['--unhandled-rejections=none'];
  const { stdout } = await promisify(execFile)(process.execPath, [...flags, fixture('promises-aplus.mjs')]);
  const { stats, failures } = JSON.parse(stdout);
  expect(failures).toEqual([]);
  expect(stats.passes).toBe(872);
});
