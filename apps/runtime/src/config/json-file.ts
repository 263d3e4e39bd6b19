import { readFileSync, statSync } from 'node:fs';
import { legacyHookDecode } from '@exodus/bytes/encoding-lite.js';
import {
  findNodeAtLocation,
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
} from 'jsonc-parser';
import { messageOf } from '../api/refusals.js';

const MOST_BYTES = 1_048_576;

export type JsonPath = readonly PropertyKey[];

const UNDECODED = '\uFFFD';
const NOT_UTF8 = 'this text is not UTF-8. Save the file as UTF-8.';
const BACKSLASH_HINT = 'In a path, write each backslash twice or use /';
const HINTS: [RegExp, string][] = [
  [/^['‘’“”]/, 'JSON takes only straight double quotes'],
  [/^#/, 'A comment starts with //'],
  [/^"[^"]*\\/, BACKSLASH_HINT],
];

function readText(path: string): string {
  let bytes: Buffer;
  try {
    if (statSync(path).size > MOST_BYTES) throw new Error('it is larger than 1 MB');
    bytes = readFileSync(path);
  } catch (error) {
    const missing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new Error(`Cannot read ${path}: ${missing ? 'there is no such file' : messageOf(error)}.`);
  }
  const text = legacyHookDecode(bytes);
  if (text.includes('\0'))
    throw new Error(`${path} is neither UTF-8 nor UTF-16 with a byte-order mark. Save it as UTF-8.`);
  return text;
}

/** A JSON file as people save it: UTF-8 or UTF-16, with comments and trailing commas. It knows where each value is. */
export class JsonFile {
  readonly value: unknown;
  readonly #path: string;
  readonly #text: string;
  readonly #root: Node;

  constructor(path: string) {
    this.#path = path;
    this.#text = readText(path);
    const errors: ParseError[] = [];
    let root: Node | undefined;
    try {
      root = parseTree(this.#text, errors, { allowTrailingComma: true, allowEmptyContent: true });
    } catch (cause) {
      throw new Error(`${path} is nested too deeply to read.`, { cause });
    }
    if (errors.length > 0) throw this.#syntaxError(errors[0]);
    if (!root) throw new Error(`${path} is empty. Write {} for the defaults.`);
    this.#root = root;
    this.#check(root);
    this.value = getNodeValue(root);
  }

  /** `file:line:column: a.b[0]`, at the nearest value that exists. */
  place(path: JsonPath): string {
    let node: Node | undefined;
    for (let length = path.length; !node; length--) {
      node = findNodeAtLocation(this.#root, path.slice(0, length) as (string | number)[]);
    }
    const name = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
    const start = node.parent?.type === 'property' ? node.parent.offset : node.offset;
    return `${this.#placeOf(start)}${name && `: ${name.replace(/^\./, '')}`}`;
  }

  #placeOf(offset: number): string {
    const lines = this.#text.slice(0, offset).split(/\r\n|\r|\n/);
    return `${this.#path}:${lines.length}:${(lines.at(-1) as string).length + 1}`;
  }

  #syntaxError({ error, offset, length }: ParseError): Error {
    const place = this.#placeOf(offset);
    // In a legacy code page, a curly quote or a hard space is not UTF-8, and half a character may read as a backslash.
    if (this.#text.slice(offset, offset + length).includes(UNDECODED)) return new Error(`${place}: ${NOT_UTF8}`);
    const problem = printParseErrorCode(error)
      .replace(/\B[A-Z]/g, ' $&')
      .toLowerCase();
    const found = this.#text.slice(offset, offset + Math.min(length, 40)).split(/[\r\n]/)[0];
    const hint = HINTS.find(([pattern]) => pattern.test(found))?.[1];
    const where = found ? `at ${found}` : 'at the end';
    return new Error(`${place}: this is not JSON: ${problem} ${where}.${hint ? ` ${hint}.` : ''}`);
  }

  /** Refuses what would be misread in silence. In a comment, text in another encoding does no harm. */
  #check(node: Node): void {
    if (node.type === 'string' && node.value.includes(UNDECODED)) {
      throw new Error(`${this.#placeOf(node.offset)}: ${NOT_UTF8}`);
    }
    // ".\tasks.js" is valid JSON, for a name with a tab in it.
    if (node.type === 'string' && /^(\.{1,2}|[a-z]:)[\b\f\n\r\t]/i.test(node.value)) {
      throw new Error(`${this.#placeOf(node.offset)}: this path holds a control character. ${BACKSLASH_HINT}.`);
    }
    const keys = new Set<string>();
    for (const child of node.children ?? []) {
      const key = child.type === 'property' ? child.children?.[0].value : undefined;
      if (keys.has(key)) throw new Error(`${this.#placeOf(child.offset)}: "${key}" is given twice. Remove one.`);
      if (key !== undefined) keys.add(key);
      this.#check(child);
    }
  }
}
