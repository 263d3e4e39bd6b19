import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import { messageOf, problemOf } from '../api/refusals.js';
import { JsonFile, type JsonPath } from './json-file.js';
import { type Config, configSchema } from './schema.js';

const MOST_PROBLEMS = 10;

export interface LoadedConfig extends Config {
  /** The absolute path of the file, or an empty string without one. */
  path: string;
  /** Runs `use`, and puts the place of the value at `path` in front of any error. */
  at<T>(path: JsonPath, use: () => T): Promise<Awaited<T>>;
}

/** Names the keys that do exist, while the schema that has them is at hand. */
function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'unrecognized_keys' && issue.inst instanceof z.ZodObject) {
    return `Unknown key. The keys here are: ${Object.keys(issue.inst.shape).join(', ')}`;
  }
  if (issue.code === 'invalid_union' && Array.isArray(issue.options)) {
    return `Expected one of: ${issue.options.filter((option) => option !== undefined).join(', ')}`;
  }
  return issue.code === 'invalid_type' && issue.input === undefined ? 'This is required' : undefined;
}

/** Reads a config file, or gives the defaults without one. Each line of an error names a problem and its place. */
export function loadConfig(path: string | undefined): LoadedConfig {
  const file = path === undefined ? undefined : new JsonFile(path);
  const { data, error } = configSchema.safeParse(file ? file.value : {}, { error: explain });
  if (error) {
    // A later version's keys are not mistakes, so its number is the only thing to report.
    const versionIssues = error.issues.filter((issue) => issue.path[0] === 'version');
    const problems = (versionIssues.length > 0 ? versionIssues : error.issues).flatMap((issue) => {
      const paths = issue.code === 'unrecognized_keys' ? issue.keys.map((key) => [...issue.path, key]) : [issue.path];
      return paths.slice(0, MOST_PROBLEMS).map((at) => `${file?.place(at)}: ${problemOf(issue)}.`);
    });
    throw new Error(problems.slice(0, MOST_PROBLEMS).join('\n'));
  }
  return {
    ...data,
    path: path === undefined ? '' : resolve(path),
    tasks: data.tasks.map((task) => ({ ...task, file: resolve(dirname(path ?? ''), task.file) })),
    record: data.record && { ...data.record, dir: resolve(dirname(path ?? ''), data.record.dir) },
    async at<T>(at: JsonPath, use: () => T): Promise<Awaited<T>> {
      try {
        return await use();
      } catch (cause) {
        throw file ? new Error(`${file.place(at)}: ${messageOf(cause)}`, { cause }) : cause;
      }
    },
  };
}
