import { expect, test } from 'vitest';
import { binOf } from '../../../scripts/tools.mjs';
import { PROJECTS, writeProject } from './differential.js';
import { projectWith } from './support.js';

test.for(PROJECTS)('in a $name project, tasks give what tsc and tsx give', { timeout: 180_000 }, async (kind) => {
  const project = writeProject(projectWith(), kind);
  const byTsc = await project.byTsc(binOf('typescript', 'tsc'));
  expect(Object.values(byTsc).filter((result) => !Array.isArray(result))).toEqual([]);
  expect(byTsc.decorators[0]).toBe(42);
  expect(await project.asTasks()).toEqual(byTsc);
  expect(await project.asTasksUnderTsx()).toEqual(await project.byTsx());
});
