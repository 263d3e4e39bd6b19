// Compiles with SWC.
import type * as Swc from '@swc/wasm';
import { extensionOf } from '../../support/source-files.js';
import { importMarks, withImportsAtMarks } from './import-order.js';
import { withDecoratorsOfTsc } from './legacy-decorators.js';
import { checksNulls, withNamedTypesLookedUp, withoutNulls } from './metadata.js';
import type { Format } from './resolve.js';
import { type Compiled, isLikeSwc, type Source } from './source.js';
import { BODY_MARK, type Edit, withSwc } from './syntax.js';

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

/** Each import of an ES module becomes a `yield` of its specifier, which gives the namespace. */
function withYieldedImports(header: string): string {
  return header.replace(INTEROP_CALL, '').replace(/\brequire\((?=["'])/g, '(yield ');
}

function transform(source: Source, format: Format, input: Compiled, isTypeScript: boolean): Compiled {
  const options: Swc.Options = {
    filename: source.file,
    swcrc: false,
    isModule: true,
    sourceMaps: true,
    inputSourceMap: input.map ?? false,
    inlineSourcesContent: false,
    jsc: jscOf(source, isTypeScript),
    module: { type: 'commonjs' },
  };
  const { code, map } = withSwc((swc) => swc.transformSync(BODY_MARK + input.code, options));
  const split = code.indexOf(BODY_MARK);
  const header = code.slice(0, split);
  const body = code.slice(split + BODY_MARK.length).replace(DYNAMIC_IMPORT, '(__forkline().import(');
  return { code: format === 'module' ? withYieldedImports(header) + body : withImportsAtMarks(header, body), map };
}

function compileTypeScript(source: Source, format: Format): Compiled {
  const marks = format === 'commonjs' && !isLikeSwc ? importMarks(source) : [];
  const compileAfter = (edits: Edit[]): Compiled => {
    return transform(source, format, { code: edits.length > 0 ? source.syntax.edited(edits) : source.text }, true);
  };
  const isStrict = !source.emitsMetadata || checksNulls(source.file);
  const nulls = isStrict ? [] : withoutNulls(source);
  const compiled = compileAfter([...marks, ...nulls]);
  if (isStrict === undefined && nulls.length > 0 && compileAfter(marks).code !== compiled.code) {
    throw new Error(
      `the decorator metadata of ${source.file} depends on strictNullChecks, whose default differs between versions ` +
        `of TypeScript. Set it or strict in ${source.tsconfig.path}, or compile the module first.`,
    );
  }
  const code = source.hasLegacyDecorators ? withDecoratorsOfTsc(compiled.code) : compiled.code;
  return { ...compiled, code: source.emitsMetadata ? withNamedTypesLookedUp(code) : code };
}

/**
 * The source as the body of a function. `javaScript` is what another compiler has made of it, if only its imports and
 * exports are left to convert.
 */
export function compileWithSwc(source: Source, format: Format, javaScript?: Compiled): Compiled {
  if (!javaScript && extensionOf(source.file).includes('ts')) return compileTypeScript(source, format);
  return transform(source, format, javaScript ?? { code: source.text }, false);
}
