// A file to compile, with the settings that decide what it means.
import { readFileSync } from 'node:fs';
import { encodingOf } from '../../support/encoding.js';
import { nodeFlags } from '../../support/node-flags.js';
import { Syntax } from './syntax.js';
import { type Tsconfig, tsconfigOf } from './tsconfig.js';

/** tsx emits no decorator metadata, whatever the tsconfig says. */
const isUnderTsx: boolean = nodeFlags().some((flag) => /(?:^|[\\/=])tsx(?:$|[\\/](?:dist|esm|cjs)\b)/.test(flag));

/** These tools compile each file alone and hoist its imports, as SWC does and `tsc` does not. */
export const isLikeSwc: boolean = isUnderTsx || nodeFlags().some((flag) => /[\\/]vitest[\\/]/.test(flag));

export class Source {
  readonly file: string;
  readonly text: string;
  readonly tsconfig: Tsconfig;
  #syntax: Syntax | undefined;

  constructor(file: string) {
    const bytes = readFileSync(file);
    if (encodingOf(bytes) !== 'utf-8') throw new Error(`${file} is saved as UTF-16. Save it as UTF-8.`);
    this.file = file;
    this.text = new TextDecoder().decode(bytes).replace(/^#!/, '//');
    this.tsconfig = tsconfigOf(file);
  }

  get syntax(): Syntax {
    this.#syntax ??= new Syntax(this.file, this.text);
    return this.#syntax;
  }

  /** It errs on the side of yes. */
  get hasLegacyDecorators(): boolean {
    return (
      this.tsconfig.options.experimentalDecorators === true &&
      /^(?!\s*(?:\/?\*|\/\/)).*(?<![\w'"`])@\w/m.test(this.text)
    );
  }

  get emitsMetadata(): boolean {
    return this.tsconfig.options.emitDecoratorMetadata === true && this.hasLegacyDecorators && !isUnderTsx;
  }

  /** Whether class fields are defined, as in JavaScript, or assigned. It is `undefined` if the tsconfig does not say. */
  get definesFields(): boolean | undefined {
    const { useDefineForClassFields, target } = this.tsconfig.options;
    return useDefineForClassFields ?? (target && !/^es(?:[356]|201\d|202[01])$/i.test(target));
  }

  /** Where the tsconfig leaves JSX to a later tool, it is classic if the file names a factory for it. */
  get jsx(): 'react' | 'react-jsx' | 'react-jsxdev' {
    const { jsx, jsxFactory, jsxImportSource } = this.tsconfig.options;
    const mode = /@jsxRuntime\s+classic/.test(this.text) ? 'react' : jsx?.toLowerCase();
    if (mode === 'react' || mode === 'react-jsx' || mode === 'react-jsxdev') return mode;
    if (jsxImportSource) return 'react-jsx';
    return !mode || jsxFactory || /@jsx\s|(?:import|as|const)\s+React\b/.test(this.text) ? 'react' : 'react-jsx';
  }
}

/** JavaScript, and its source map as JSON. */
export interface Compiled {
  readonly code: string;
  readonly map?: string | undefined;
}
