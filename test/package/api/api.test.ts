import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { publicEntries } from '../../../scripts/entries.mjs';
import { scratchFolder } from '../../support/commands.js';
import { declareInto } from '../../support/declarations.js';
import { describeApi } from './describe-api.js';

const entries = Object.keys(publicEntries);

test('the package exports exactly the entry points that are built', () => {
  const paths = entries.map((entry) => (entry === 'index' ? '.' : `./${entry}`));
  expect(Object.keys(manifest.exports)).toEqual([...paths, './package.json']);
});

test('the public API is as recorded; `npm run api:update` records a change that is meant', async () => {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  await declareInto(folder);
  const api = describeApi(join(folder, 'dist'), entries);

  // What is declared as a value must exist at run time, and nothing else may.
  for (const [index, list] of api.split('\n\n').slice(0, entries.length).entries()) {
    // It has no exports, and importing it starts a monitor.
    if (entries[index] === 'register') continue;
    const values = list.match(/(?<=^ +)\w+$/gm) ?? [];
    expect(Object.keys(await import(`../../../dist/${entries[index]}.js`)).sort()).toEqual(values);
  }
  await expect(api).toMatchFileSnapshot('./public-api.txt');
});
