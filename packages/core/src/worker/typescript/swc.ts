// Compiles with SWC, which ships in the package as WebAssembly.
import { stripVTControlCharacters } from 'node:util';
import type * as Swc from '@swc/wasm';
import { extensionOf } from '../../support/source-files.js';
import { withDecoratorsOfTsc } from './legacy-decorators.js';
import type { Format } from './resolve.js';
import type { Compiled, Source } from './source.js';

/** Put before the source's first statement. SWC hoists the imports, so all that comes before it is generated. */
const BODY_MARK = '__forklineBody;';
const INTEROP_CALL = /(?<=\/\*#__PURE__\*\/ )_interop_require_(?:default|wildcard)\d*(?=\()/g;
const DYNAMIC_IMPORT = /(?<=\)=>)\/\*#__PURE__\*\/ _interop_require_wildcard\d*\(require\(/g;

/** The result has no type of SWC's, whose declarations lack some of its options. */
function jscOf(source: Source, isTypeScript: boolean): object {
  const { options } = source.tsconfig;
  const hasJsx = extensionOf(source.file).endsWith('x');
  const keepsImports = options.verbatimModuleSyntax || options.preserveValueImports;
  const react: Swc.ReactConfig =
    source.jsx === 'react'
      ? { runtime: 'classic', pragma: options.jsxFactory, pragmaFrag: options.jsxFragmentFactory }
      : { runtime: 'automatic', importSource: options.jsxImportSource, development: source.jsx === 'react-jsxdev' };
  return {
    target: 'es2022',
    parser: isTypeScript
      ? { syntax: 'typescript', tsx: hasJsx, decorators: true }
      : { syntax: 'ecmascript', jsx: hasJsx, decorators: true, autoAccessors: true, explicitResourceManagement: true },
    transform: {
      ...(options.experimentalDecorators ? { legacyDecorator: true } : { decoratorVersion: '2023-11' }),
      decoratorMetadata: isTypeScript && source.emitsMetadata,
      useDefineForClassFields: !isTypeScript || (source.definesFields ?? true),
      verbatimModuleSyntax: !isTypeScript || keepsImports === true,
      react: { ...react, throwIfNamespace: false },
    },
  };
}

function transform(text: string, options: Swc.Options): Compiled {
  // Not an import: starting the compiler takes a tenth of a second, and the user's own may do instead.
  const swc: typeof Swc = require('@swc/wasm');
  try {
    return swc.transformSync(text, options);
  } catch (report) {
    if (typeof report !== 'string') throw report;
    const plain = stripVTControlCharacters(report).replaceAll(BODY_MARK, '');
    throw new SyntaxError(plain.replace(/\s*Caused by:[\s\S]*/, '').replace(/^\s*[x×] /, ''));
  }
}

/** Each import of an ES module becomes a `yield` of its specifier, which gives the namespace. */
function withYieldedImports(header: string): string {
  return header.replace(INTEROP_CALL, '').replace(/\brequire\((?=["'])/g, '(yield ');
}

/**
 * The source as the body of a function. `javaScript` is what another compiler has made of it, if only its imports and
 * exports are left to convert.
 */
export function compileWithSwc(source: Source, format: Format, javaScript?: Compiled): Compiled {
  const isTypeScript = !javaScript && extensionOf(source.file).includes('ts');
  const { code, map } = transform(BODY_MARK + (javaScript?.code ?? source.text), {
    filename: source.file,
    swcrc: false,
    isModule: true,
    sourceMaps: true,
    inputSourceMap: javaScript?.map ?? false,
    inlineSourcesContent: false,
    jsc: jscOf(source, isTypeScript),
    module: { type: 'commonjs' },
  });
  const split = code.indexOf(BODY_MARK);
  const header = code.slice(0, split);
  const body = code.slice(split + BODY_MARK.length).replace(DYNAMIC_IMPORT, '(__forkline().import(');
  const whole = (format === 'module' ? withYieldedImports(header) : header) + body;
  return { code: isTypeScript && source.hasLegacyDecorators ? withDecoratorsOfTsc(whole, source) : whole, map };
}
