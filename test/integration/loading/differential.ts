// Runs the samples under tsc, under tsx and as tasks, in each kind of project.
import { join } from 'node:path';
import { expect } from 'vitest';
import { binOf } from '../../../scripts/tools.mjs';
import { writeFiles } from '../../support/code-blocks.js';
import { run, start } from '../../support/commands.js';
import { COMMON, HELPERS, LEGACY_DECORATORS, STANDARD_DECORATORS } from './samples.js';

const standard = {
  options: { target: 'es2022', jsx: 'react-jsx', jsxImportSource: 'view' },
  samples: { ...COMMON, ...STANDARD_DECORATORS },
};
const legacy = {
  options: {
    ...{ target: 'es2021', experimentalDecorators: true, emitDecoratorMetadata: true },
    ...{ jsx: 'react', jsxFactory: 'h', jsxFragmentFactory: 'Group' },
  },
  samples: { ...COMMON, ...LEGACY_DECORATORS },
};

export const PROJECTS = [
  { name: 'standard-module', type: 'module', ...standard },
  { name: 'standard-commonjs', type: 'commonjs', ...standard },
  { name: 'legacy-module', type: 'module', ...legacy },
  { name: 'legacy-commonjs', type: 'commonjs', ...legacy },
];

type Project = (typeof PROJECTS)[number];

function printResults({ samples }: Project, prelude: string, call: string) {
  return `${prelude}
    const results = {};
    for (const name of ${JSON.stringify(Object.keys(samples).map((file) => file.split('.')[0]))}) {
      const url = new URL(process.argv[2] + '/' + name + '.js', import.meta.url);
      results[name] = await (async () => ${call})().catch(String);
    }
    console.log(JSON.stringify(results));`;
}

/** Writes the project into `parent`, where `forkline` must resolve, and gives ways to run it. */
export function writeProject(parent: string, project: Project) {
  const folder = join(parent, project.name);
  const compilerOptions = { module: 'nodenext', strict: true, noCheck: true, types: [], ...project.options };
  const pool =
    "import { ThreadPoolExecutor, taskModule } from 'forkline'; const pool = new ThreadPoolExecutor({ threads: 1 });";
  writeFiles(join(folder, 'src'), project.samples);
  writeFiles(folder, {
    ...HELPERS,
    'package.json': JSON.stringify({ type: project.type }),
    'config/base.json': JSON.stringify({ compilerOptions }),
    'tsconfig.json': '{ "extends": "./config/base", "compilerOptions": { "rootDir": "src", "outDir": "out" } }',
    'direct.mjs': printResults(project, '', 'import(url).then((module) => (module.run ?? module.default.run)())'),
    'pooled.mjs': printResults(project, pool, 'pool.submit(taskModule(url).run())'),
  });
  const resultsOf = async (...args: string[]) => JSON.parse(await run(folder, 'node', ...args));
  return {
    folder,
    async byTsc(tsc: string) {
      expect(await start(folder, 'node', tsc).ended).toMatchObject({ stdout: '' });
      return resultsOf('direct.mjs', 'out');
    },
    byTsx: () => resultsOf(binOf('tsx'), 'direct.mjs', 'src'),
    asTasks: () => resultsOf('pooled.mjs', 'src'),
    asTasksUnderTsx: () => resultsOf(binOf('tsx'), 'pooled.mjs', 'src'),
  };
}
