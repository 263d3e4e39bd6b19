import { DEFAULT_EXECUTOR_SAMPLE, DEFAULT_PROCESS, withDefaults } from '@forkline/facts';
import { ProcessHistory } from '@forkline/history';
import { expect, test } from 'vitest';
import { Scope } from '../processes/scope.js';
import { executorViews } from './executors.js';

function submitter(name) {
  const process = withDefaults({ at: 1 }, DEFAULT_PROCESS);
  const stats = { submitted: 4, queued: 7, poolSize: 2, threadRestarts: 3 };
  const history = new ProcessHistory(process);
  const sample = withDefaults({ snapshot: { stats, remote: { queue: 'jobs' } } }, DEFAULT_EXECUTOR_SAMPLE);
  history.add({ process, executors: [sample] });
  return { name, state: 'live', history };
}

test("a queue's backlog and threads count once, however many processes submit to it", () => {
  const [{ stats }] = executorViews(new Scope({ members: [submitter('a'), submitter('b')] }, {}));
  expect(stats).toMatchObject({ submitted: 8, queued: 7, poolSize: 2, threadRestarts: 3 });
});
