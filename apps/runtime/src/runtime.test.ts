import { DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { ProcessHistory } from '@forkline/history';
import { expect, onTestFinished, test } from 'vitest';
import { runtimeOver } from './runtime.js';

function member(name, warnings) {
  const history = Object.assign(new ProcessHistory(withDefaults({}, DEFAULT_PROCESS)), { warnings });
  return { name, state: 'live', history, catchUp: async () => {} };
}

test.each([
  ['broken', 'unhealthy'],
  ['sound', 'degraded'],
])('of two processes, the %s one calls itself %s', async (name, status) => {
  const members = [member('broken', [{ id: 'disconnected', severity: 'critical' }]), member('sound', [])];
  const local = members.find((it) => it.name === name);
  const runtime = runtimeOver({ local, moment: () => ({ members, several: true, warnings: [] }) }, false);
  onTestFinished(runtime.close);
  expect(await runtime.health()).toMatchObject({ status, warnings: [{ process: 'broken' }] });
});
