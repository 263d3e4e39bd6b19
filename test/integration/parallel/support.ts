import { type ExecutorService, taskModule } from 'forkline';
import { afterAll, beforeAll } from 'vitest';
import { fixture } from '../../support/fixtures.js';

export const tasks = taskModule(fixture('parallel.mjs'), { name: 'tasks' });

/** Collects the items themselves, so that any loss, repeat or change of order shows. */
export const toList = { initial: tasks.emptyList, add: tasks.append, merge: tasks.concat };

/** Options with one executor for a whole suite. */
export function onShared(create: () => ExecutorService) {
  const options = {} as { executor: ExecutorService };
  beforeAll(() => {
    options.executor = create();
  });
  afterAll(() => options.executor.close());
  return options;
}
