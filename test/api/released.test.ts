import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { breaksBetween } from './compare-api.js';

const read = (file: string) => readFileSync(new URL(file, import.meta.url), 'utf8');

// api.test.ts holds public-api.txt to the source.
test('all that 0.1.0 exported is still there, and takes what it took', () => {
  expect(breaksBetween(read('released-0.1.0.txt'), read('public-api.txt'))).toEqual([]);
});

const api = `forkline
    Pool

class Pool {
    constructor(options?: Options);
    wait(ms?: number): Promise<Stats>;
}

interface Options {
    mode?: 'a' | 'b';
}

interface Stats {
    queued: number;
}
`;

test.for([
  ['an added member', 'queued: number;', 'queued: number; running: number;', []],
  ['an added option', 'mode?', 'size?: number; mode?', []],
  ['a widened parameter', 'ms?: number', 'timeout?: number | Options, more?: 1', []],
  ['a renamed internal type', /Stats/g, 'Counts', []],
  ['a member that moved to a base', 'Stats {', 'Stats extends Base {}\n\ninterface Base {', []],
  ['a removed export', '    Pool\n', '    Other\n', ['forkline: Pool is gone']],
  ['a removed method', 'wait', 'pause', ['Pool.wait is gone']],
  ['a removed option', 'mode?', 'kind?', ['Pool.constructor(0).mode is gone']],
  ['a narrowed option', "'a' | 'b'", "'a'", ['Pool.constructor(0).mode has changed']],
  ['a new required option', 'mode?', 'size: number; mode?', ['Pool.constructor(0).size is required']],
  ['a parameter that became required', 'ms?', 'ms', ['Pool.wait(0) is required']],
  ['a result of another type', 'queued: number', 'queued: string', ['Pool.wait().queued has changed']],
  ['a result that may be null', 'queued: number', 'queued: number | null', ['Pool.wait().queued may be absent']],
] as const)('the comparison judges %s', ([, from, to, breaks]) => {
  expect(breaksBetween(api, api.replace(from, to))).toEqual(breaks);
});
