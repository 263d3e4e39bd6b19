// Finds and reads the tsconfig that governs a file.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import { createFilesMatcher, createPathsMatcher, parseTsconfig, type TsConfigJson } from 'get-tsconfig';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';

export interface Tsconfig {
  /** Absent if no file governs, and the defaults apply. */
  readonly path?: string;
  /** Whether it and all that it extends are plain UTF-8, which is all that tsx can read. */
  readonly isPlain: boolean;
  readonly options: TsConfigJson.CompilerOptions;
  readonly references: readonly string[];
  includes(file: string): boolean;
  /** The places that `paths` and `baseUrl` give for a specifier. */
  aliasesOf(specifier: string): string[];
}

const DEFAULTS: Tsconfig = { isPlain: true, options: {}, references: [], includes: () => false, aliasesOf: () => [] };
const configs = new Map<string, Tsconfig>();

/** get-tsconfig asks its cache before it reads a file. By itself it passes over syntax errors. */
class CheckedFiles extends Map<string, string> {
  isPlain = true;
  /** Kept, because get-tsconfig throws an error of its own instead. */
  problem: Error | undefined;

  override get(key: string): string | undefined {
    const path = /^readFileSync:(.*):utf-?8$/.exec(key)?.[1];
    if (!path) return super.get(key);
    const bytes = readFileSync(path);
    const text = legacyHookDecode(bytes);
    this.isPlain &&= text === bytes.toString();
    const errors: ParseError[] = [];
    const config = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    if (errors.length === 0) return JSON.stringify(config ?? {});
    const line = text.slice(0, errors[0].offset).split('\n').length;
    this.problem = new SyntaxError(`${path}:${line} is not valid JSON (${printParseErrorCode(errors[0].error)})`);
    throw this.problem;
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
      isPlain: files.isPlain,
      options: config.compilerOptions ?? {},
      references: references.map((place) => (place.endsWith('.json') ? place : join(place, 'tsconfig.json'))),
      includes: (file) => matchFile(file) !== undefined,
      aliasesOf: createPathsMatcher({ path, config }) ?? DEFAULTS.aliasesOf,
    };
  } catch (error) {
    const reason = (files.problem ?? (error as Error)).message.replace(/\.$/, '');
    throw new Error(
      `${path} cannot be read: ${reason}. Mend it and deploy the files that it extends, or compile the module first.`,
    );
  }
}

function configAt(path: string): Tsconfig {
  const config = configs.get(path) ?? read(path);
  configs.set(path, config);
  return config;
}

/** The files called `name` above `file`, nearest first. An installed package is not governed by the application's. */
export function* filesAbove(file: string, name: string): Generator<string> {
  for (let folder = dirname(file), last = ''; folder !== last; last = folder, folder = dirname(folder)) {
    if (folder.endsWith('node_modules')) return;
    if (existsSync(join(folder, name))) yield join(folder, name);
  }
}

/**
 * The config that tsx or ts-node was told to use, if it includes `file`. Otherwise the nearest that includes it, itself
 * or through a reference, and failing that the nearest of all. Throws if one cannot be read whole.
 */
export function tsconfigOf(file: string): Tsconfig {
  const chosen = process.env.TSX_TSCONFIG_PATH || process.env.TS_NODE_PROJECT;
  if (chosen && configAt(resolve(chosen)).includes(file)) return configAt(resolve(chosen));
  let nearest: Tsconfig | undefined;
  for (const path of filesAbove(file, 'tsconfig.json')) {
    const config = configAt(path);
    nearest ??= config;
    if (config.includes(file)) return config;
    const referred = config.references.filter(existsSync).find((other) => configAt(other).includes(file));
    if (referred) return configAt(referred);
  }
  return nearest ?? DEFAULTS;
}
