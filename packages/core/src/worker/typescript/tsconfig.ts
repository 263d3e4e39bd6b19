// Finds and reads the tsconfig that governs a file.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createFilesMatcher, createPathsMatcher, parseTsconfig, type TsConfigJson } from 'get-tsconfig';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { encodingOf } from '../../support/encoding.js';

export interface Tsconfig {
  /** Absent if no file governs, and the defaults apply. */
  readonly path?: string;
  readonly options: TsConfigJson.CompilerOptions;
  readonly references: readonly string[];
  includes(file: string): boolean;
  /** The places that `paths` and `baseUrl` give for a specifier. */
  aliasesOf(specifier: string): string[];
}

const DEFAULTS: Tsconfig = { options: {}, references: [], includes: () => false, aliasesOf: () => [] };
const configs = new Map<string, Tsconfig>();

function readJsonText(path: string): string {
  const bytes = readFileSync(path);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  const errors: ParseError[] = [];
  parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors.length === 0) return text;
  const line = text.slice(0, errors[0].offset).split('\n').length;
  throw new SyntaxError(`${path}:${line} is not valid JSON (${printParseErrorCode(errors[0].error)})`);
}

/** get-tsconfig asks its cache before it reads a file. By itself it misreads UTF-16, and passes over syntax errors. */
class CheckedFiles extends Map<string, string> {
  /** Kept, because get-tsconfig throws an error of its own instead. */
  problem: unknown;

  override get(key: string): string | undefined {
    const path = /^readFileSync:(.*):utf-?8$/.exec(key)?.[1];
    try {
      return path ? readJsonText(path) : super.get(key);
    } catch (error) {
      this.problem = error;
      throw error;
    }
  }
}

function read(path: string): Tsconfig {
  const files = new CheckedFiles();
  try {
    const config = parseTsconfig(path, files);
    const matchFile = createFilesMatcher({ path, config });
    const references = (config.references ?? []).map((reference) => resolve(dirname(path), reference.path));
    return {
      path,
      options: config.compilerOptions ?? {},
      references: references.map((place) => (place.endsWith('.json') ? place : join(place, 'tsconfig.json'))),
      includes: (file) => matchFile(file) !== undefined,
      aliasesOf: createPathsMatcher({ path, config }) ?? DEFAULTS.aliasesOf,
    };
  } catch (error) {
    const cause = files.problem ?? error;
    const reason = (cause as Error).message.replace(/\.$/, '');
    const wayOut = 'Mend it and deploy the files that it extends, or compile the module first.';
    throw new Error(`${path} says how to compile it, and cannot be read: ${reason}. ${wayOut}`, { cause });
  }
}

function configAt(path: string): Tsconfig {
  const config = configs.get(path) ?? read(path);
  configs.set(path, config);
  return config;
}

/** The tsconfig files above `file`, nearest first. An installed package is not governed by the application's. */
function* pathsAbove(file: string): Generator<string> {
  for (let folder = dirname(file), last = ''; folder !== last; last = folder, folder = dirname(folder)) {
    if (folder.endsWith('node_modules')) return;
    if (existsSync(join(folder, 'tsconfig.json'))) yield join(folder, 'tsconfig.json');
  }
}

/**
 * The config that tsx or ts-node was told to use, if it includes `file`. Otherwise the nearest that includes it, itself
 * or through a reference, and failing that the nearest of all.
 */
export function tsconfigOf(file: string): Tsconfig {
  const chosen = process.env.TSX_TSCONFIG_PATH || process.env.TS_NODE_PROJECT;
  if (chosen && configAt(resolve(chosen)).includes(file)) return configAt(resolve(chosen));
  let nearest: Tsconfig | undefined;
  for (const path of pathsAbove(file)) {
    const config = configAt(path);
    nearest ??= config;
    if (config.includes(file)) return config;
    const referred = config.references.filter(existsSync).find((other) => configAt(other).includes(file));
    if (referred) return configAt(referred);
  }
  return nearest ?? DEFAULTS;
}

/** Makes the next load read the files again. */
export function forgetTsconfigs(): void {
  configs.clear();
}
