import { DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { ProcessHistory } from '@forkline/history';
import { expect, test } from 'vitest';
import { Scope } from '../processes/scope.js';
import { timelineView } from './timeline.js';

test.each(['live', 'blocked'])('a task of a %s process is not said to run past the last reading', (state) => {
  const process = withDefaults({ at: 2_000 }, DEFAULT_PROCESS);
  const history = new ProcessHistory(process);
  const row = { id: '1', state: 'running', threadId: 1, startedAt: 1_000 };
  const snapshot = { name: 'pool', at: 2_000, threads: [{ threadId: 1, running: [{ row }] }] };
  history.add({ process, executors: [withDefaults({ snapshot }, DEFAULT_EXECUTOR_SAMPLE)] });
  const scope = new Scope({ at: 4_000, members: [{ name: 'a', state, history }] }, {});
  const lanesOver = (windowMs) => timelineView(scope, { executor: 'pool', windowMs, limit: 10 }).lanes;
  expect(lanesOver(5_000)).toMatchObject([{ seenAt: 2_000, bars: [{ startedAt: 1_000, endedAt: null }] }]);
  expect(lanesOver(1_000)).toMatchObject([{ bars: [] }]);
});
