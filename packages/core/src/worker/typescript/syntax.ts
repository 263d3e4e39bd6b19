// SWC, which ships in the package as WebAssembly, and its syntax trees.
import { stripVTControlCharacters } from 'node:util';
import type * as Swc from '@swc/wasm';
import { extensionOf } from '../../support/source-files.js';

// biome-ignore lint/suspicious/noExplicitAny: SWC's declarations of its tree differ from the tree that it gives
export type Node = Record<string, any>;

/** Puts `text` in place of the bytes from `start` to `end`, which are positions in a tree. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** Put before a source's first statement. SWC hoists the imports, so all that comes before it is generated. */
export const BODY_MARK = '__forklineBody;';

/** Calls SWC, and makes a `SyntaxError` of its report. */
export function withSwc<T>(use: (swc: typeof Swc) => T): T {
  // Not an import: starting the compiler takes a tenth of a second, and the user's own may do instead.
  const swc: typeof Swc = require('@swc/wasm');
  try {
    return use(swc);
  } catch (report) {
    if (typeof report !== 'string') throw report;
    const plain = stripVTControlCharacters(report).replaceAll(BODY_MARK, '');
    throw new SyntaxError(plain.replace(/\s*Caused by:[\s\S]*/, '').replace(/^\s*[x×] /, ''));
  }
}

/** The tree of a TypeScript file. */
export class Syntax {
  readonly statements: readonly Node[];
  readonly #text: string;
  /** The position of the first byte. SWC counts on from the last file that it read. */
  readonly #origin: number;

  constructor(file: string, text: string) {
    const options = { syntax: 'typescript', tsx: extensionOf(file).endsWith('x'), decorators: true } as const;
    try {
      const [mark, ...statements]: Node[] = withSwc((swc) => swc.parseSync(BODY_MARK + text, options)).body;
      this.statements = statements;
      this.#origin = mark.span.end;
      this.#text = text;
    } catch (cause) {
      throw new SyntaxError(`${file}: ${(cause as Error).message}`, { cause });
    }
  }

  /** Every node of the file, parents first. */
  nodes(): Node[] {
    const nodes = [...this.statements];
    for (const node of nodes) {
      for (const child of Object.values(node)) if (typeof child === 'object' && child) nodes.push(child);
    }
    return nodes;
  }

  /** The text after `edits`, which must not overlap. */
  edited(edits: readonly Edit[]): string {
    const bytes = Buffer.from(this.#text);
    let result = '';
    let done = 0;
    for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start)) {
      result += bytes.toString('utf8', done, start - this.#origin) + text;
      done = end - this.#origin;
    }
    return result + bytes.toString('utf8', done);
  }
}
