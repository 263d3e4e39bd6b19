import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('the *.test-d.ts files compile', () => {
  const command = 'npx tsc -p test/support/tsconfig.types.json --listFiles';
  const { stdout, status } = spawnSync(command, { shell: true, encoding: 'utf8' });
  const lines = stdout.split('\n');
  expect(lines.filter((line) => line.includes('error TS'))).toEqual([]);
  expect([status, lines.some((line) => line.includes('.test-d.ts'))]).toEqual([0, true]);
});
