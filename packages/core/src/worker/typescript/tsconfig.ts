// Finds and reads the tsconfig that governs a file.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { createFilesMatcher, createPathsMatcher, parseTsconfig, type TsConfigJson } from 'get-tsconfig';
import { type ParseError, parse, printParseErrorCode } from 'jsonc-parser';
import { encodingOf } from '../../support/encoding.js';

export interface Tsconfig {
  /** Absent if no file governs, and the defaults apply. */
  readonly path?: string;
  /** Why a part of it could not be read, and the way out. The other fields hold what could. */
  readonly problem?: string;
  readonly options: TsConfigJson.CompilerOptions;
  readonly references: readonly string[];
  includes(file: string): boolean;
  /** The places that `paths` and `baseUrl` give for a specifier. */
  aliasesOf(specifier: string): string[];
}

const DEFAULTS: Tsconfig = { options: {}, references: [], includes: () => false, aliasesOf: () => [] };
const configs = new Map<string, Tsconfig>();

function readJson(path: string): TsConfigJson {
  const bytes = readFileSync(path);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  const errors: ParseError[] = [];
  const config = parse(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  if (errors.length === 0) return config ?? {};
  const line = text.slice(0, errors[0].offset).split('\n').length;
  throw new SyntaxError(`${path}:${line} is not valid JSON (${printParseErrorCode(errors[0].error)})`);
}

/** get-tsconfig asks its cache before it reads a file. By itself it misreads UTF-16, and passes over syntax errors. */
class CheckedFiles extends Map<string, string> {
  /** Kept, because get-tsconfig throws an error of its own instead. */
  problem: unknown;
  /** The files that were read and extend another, in that order. */
  readonly extending: string[] = [];
  readonly #cut: readonly string[];

  /** The files `cut` are read as if they extended nothing. */
  constructor(cut: readonly string[]) {
    super();
    this.#cut = cut;
  }

  override get(key: string): string | undefined {
    const path = /^readFileSync:(.*):utf-?8$/.exec(key)?.[1];
    try {
      return path ? this.#textOf(path) : super.get(key);
    } catch (error) {
      this.problem = error;
      throw error;
    }
  }

  #textOf(path: string): string {
    const config = readJson(path);
    if (this.#cut.includes(path)) delete config.extends;
    if (config.extends) this.extending.push(path);
    return JSON.stringify(config);
  }
}

/** If a file that is extended cannot be read, this reads the config again without it. */
function read(path: string, cut: readonly string[] = []): Tsconfig {
  const files = new CheckedFiles(cut);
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
    const reason = ((files.problem ?? error) as Error).message.replace(/\.$/, '');
    const wayOut = 'Mend it and deploy the files that it extends, or compile the module first.';
    const last = files.extending.at(-1);
    const rest = last ? read(path, [...cut, last]) : { ...DEFAULTS, path, includes: () => true };
    return { ...rest, problem: `${path} cannot be read: ${reason}. ${wayOut}` };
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
