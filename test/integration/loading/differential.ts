// Runs the samples under tsc, under tsx and as tasks, in each kind of project.
import { join } from 'node:path';
import { expect } from 'vitest';
import { binOf } from '../../../scripts/tools.mjs';
import { writeFiles } from '../../support/code-blocks.js';
import { run, start } from '../../support/commands.js';
import { HELPERS } from './samples.js';

interface Project {
  type: string;
  options: object;
  samples: Record<string, string>;
}

function printResults({ samples }: Project, prelude: string, call: string) {
  return `${prelude}
    const results = {};
    for (const name of ${JSON.stringify(Object.keys(samples).map((file) => file.split('.')[0]))}) {
      const url = new URL(process.argv[2] + '/' + name + '.js', import.meta.url);
      results[name] = await (async () => ${call})().catch(String);
    }
    console.log(JSON.stringify(results));`;
}

/** Writes the project into `folder`, where `forkline` must resolve, and gives ways to run it. */
export function writeProject(folder: string, project: Project) {
  const compilerOptions = { module: 'nodenext', strict: true, noCheck: true, types: [], ...project.options };
  const pool = `
    import { ThreadPoolExecutor, taskModule } from 'forkline';
    const pool = new ThreadPoolExecutor({ threads: 1 });
    if (process.argv[3]) await pool.submit(taskModule(new URL(process.argv[3], import.meta.url)).run());`;
  writeFiles(join(folder, 'src'), project.samples);
  writeFiles(folder, {
    ...HELPERS,
    'package.json': JSON.stringify({ type: project.type }),
    'config/base.json': JSON.stringify({ compilerOptions }),
    'tsconfig.json':
      '{ "extends": "./config/base", "include": ["src"], "compilerOptions": { "rootDir": "src", "outDir": "out" } }',
    'other/tsconfig.json': '{}',
    'other/first.ts': 'export const run = () => {};',
    'direct.mjs': printResults(project, '', 'import(url).then((module) => (module.run ?? module.default.run)())'),
    'pooled.mjs': printResults(project, pool, 'pool.submit(taskModule(url).run())'),
  });
  const resultsOf = async (...args: string[]) => JSON.parse(await run(folder, 'node', ...args));
  const tsx = ['--import', join(binOf('tsx'), '../loader.mjs')];
  return {
    async byTsc(tsc: string) {
      expect(await start(folder, 'node', tsc).ended).toMatchObject({ stdout: '' });
      return resultsOf('direct.mjs', 'out');
    },
    byTsx: () => resultsOf(...tsx, 'direct.mjs', 'src'),
    asTasks: () => resultsOf('pooled.mjs', 'src'),
    asTasksAfterAnotherProject: () => resultsOf('pooled.mjs', 'src', 'other/first.ts'),
    asTasksUnderTsx: () => resultsOf(...tsx, 'pooled.mjs', 'src'),
  };
}
