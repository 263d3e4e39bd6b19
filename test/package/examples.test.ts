import { readdirSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, start } from '../support/commands.js';

const examples = readdirSync('examples').filter((file) => file.endsWith('.mjs'));

test.for(examples)('examples/%s checks its answer and ends by itself', async (file) => {
  const example = start(ROOT, 'node', `examples/${file}`);
  onTestFinished(async () => void (await example.stop()));
  const { code, stdout, stderr } = await example.ended;
  expect(code, stderr).toBe(0);
  expect(stdout).not.toBe('');
});
