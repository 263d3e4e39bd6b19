import { expect, test } from 'vitest';
import { writeProject } from './differential.js';
import { COMMON, ES_MODULES, LEGACY_DECORATORS, STANDARD_DECORATORS } from './samples.js';
import { projectWith } from './support.js';

const standard = { target: 'es2022', jsx: 'react-jsx', jsxImportSource: 'view' };
const legacy = {
  target: 'es2021',
  experimentalDecorators: true,
  jsx: 'react',
  jsxFactory: 'h',
  jsxFragmentFactory: 'Group',
};

test.for([
  { type: 'module', by: 'standard', options: standard, samples: { ...COMMON, ...ES_MODULES, ...STANDARD_DECORATORS } },
  { type: 'commonjs', by: 'standard', options: standard, samples: { ...COMMON, ...STANDARD_DECORATORS } },
  { type: 'module', by: 'legacy', options: legacy, samples: { ...COMMON, ...LEGACY_DECORATORS } },
  { type: 'commonjs', by: 'legacy', options: legacy, samples: { ...COMMON, ...LEGACY_DECORATORS } },
])('in a $type project with $by decorators, tasks give what the main thread gives under tsx', async (kind) => {
  const project = writeProject(projectWith(), kind);
  const byTsx = await project.byTsx();
  expect(Object.values(byTsx).filter((result) => !Array.isArray(result))).toEqual([]);
  expect(byTsx.decorators[0]).toBe(42);
  const [alone, second, underTsx] = await Promise.all([
    project.asTasks(),
    project.asTasksAfterAnotherProject(),
    project.asTasksUnderTsx(),
  ]);
  expect({ alone, second, underTsx }).toEqual({ alone: byTsx, second: byTsx, underTsx: byTsx });
});
