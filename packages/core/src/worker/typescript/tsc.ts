// Compiles with the application's own `typescript`, if that has a JavaScript API, as versions up to 6 do.
import { createRequire } from 'node:module';
import type { Format } from './resolve.js';
import type { Compiled, Source } from './source.js';

/** The package is the user's, of any version, so its types are not at hand. */
// biome-ignore lint/suspicious/noExplicitAny: see above
type Untyped = any;

/** Type-aware programs, by tsconfig and format. Each also serves the files that its first file imports. */
const programs = new Map<string, Untyped>();

/** The major version of the `typescript` package that `file` would import. */
export function typeScriptVersionFor(file: string): number | undefined {
  try {
    return Number.parseInt(createRequire(file)('typescript/package.json').version, 10);
  } catch {
    return undefined;
  }
}

/** That package, if it can compile. */
export function typeScriptFor(file: string): Untyped {
  const major = typeScriptVersionFor(file);
  try {
    return major === 5 || major === 6 ? createRequire(file)('typescript') : undefined;
  } catch {
    return undefined;
  }
}

const parsedConfigs = new WeakMap<object, Untyped>();

function parsedConfigOf(ts: Untyped, { tsconfig }: Source): Untyped {
  if (!tsconfig.path) return { options: { target: ts.ScriptTarget.ES2022, esModuleInterop: true }, fileNames: [] };
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic() {} };
  if (!parsedConfigs.has(tsconfig))
    parsedConfigs.set(tsconfig, ts.getParsedCommandLineOfConfigFile(tsconfig.path, {}, host));
  return parsedConfigs.get(tsconfig);
}

/** The user's options, but for those that choose what is written and where. What they implied is kept. */
function optionsOf(ts: Untyped, source: Source, format: Format): Untyped {
  const { options } = parsedConfigOf(ts, source);
  const { CommonJS, ESNext, Node16, NodeNext } = ts.ModuleKind;
  const isForNode = options.module >= Node16 && options.module <= NodeNext;
  const hasOldDefaults = ts.version.startsWith('5.') && !isForNode;
  const JSX = { react: ts.JsxEmit.React, 'react-jsx': ts.JsxEmit.ReactJSX, 'react-jsxdev': ts.JsxEmit.ReactJSXDev };
  const off = ['noEmit', 'noEmitOnError', 'noEmitHelpers', 'importHelpers', 'declaration', 'emitDeclarationOnly'];
  const unset = [
    'composite',
    'incremental',
    'outFile',
    'outDir',
    'rootDir',
    'inlineSourceMap',
    'mapRoot',
    'sourceRoot',
  ];
  return {
    moduleResolution: isForNode ? ts.ModuleResolutionKind.NodeNext : undefined,
    esModuleInterop: !hasOldDefaults || options.module !== CommonJS,
    ...options,
    ...Object.fromEntries([...off, ...unset].map((name) => [name, undefined])),
    module: format === 'module' ? ESNext : CommonJS,
    target: ts.ScriptTarget.ES2022,
    useDefineForClassFields: source.definesFields ?? (options.target !== undefined || !hasOldDefaults),
    emitDecoratorMetadata: source.emitsMetadata,
    jsx: JSX[source.jsx],
    preserveConstEnums: true,
    rewriteRelativeImportExtensions: false,
    sourceMap: true,
  };
}

/** Makes `import()` call our loader. Under `module: commonjs` it becomes `require`, as it does in tsc. */
function dynamicImports(ts: Untyped): Untyped {
  return (context: Untyped) => {
    const visit = (node: Untyped): Untyped => {
      const visited = ts.visitEachChild(node, visit, context);
      if (!ts.isCallExpression(node) || node.expression.kind !== ts.SyntaxKind.ImportKeyword) return visited;
      return ts.factory.createCallExpression(ts.factory.createIdentifier('__forkline().import'), [], visited.arguments);
    };
    return visit;
  };
}

function throwFirst(ts: Untyped, diagnostics: Untyped[]): void {
  const first = diagnostics.find(({ file }) => file);
  if (!first) return;
  const { line, character } = first.file.getLineAndCharacterOfPosition(first.start);
  const message = ts.flattenDiagnosticMessageText(first.messageText, ' ');
  throw new SyntaxError(`${message} (${first.file.fileName}:${line + 1}:${character + 1})`);
}

/** Decorator metadata names what a type stands for, which takes the other files of the program. */
function emitWithTypes(ts: Untyped, source: Source, options: Untyped, transformers: Untyped): Compiled {
  const key = `${options.module} ${source.tsconfig.path}`;
  let program = programs.get(key);
  if (program?.getSourceFile(source.file)?.text !== source.text) {
    const ambient = parsedConfigOf(ts, source).fileNames.filter((name: string) => name.endsWith('.d.ts'));
    const roots = [...(program?.getRootFileNames() ?? ambient), source.file];
    program = ts.createProgram(roots, { ...options, noCheck: true });
    programs.set(key, program);
  }
  const file = program.getSourceFile(source.file);
  throwFirst(ts, program.getSyntacticDiagnostics(file));
  const output = { code: '', map: '' };
  const write = (name: string, text: string): void => {
    output[name.endsWith('.map') ? 'map' : 'code'] = text;
  };
  program.emit(file, write, undefined, false, transformers);
  return output;
}

/** What `tsc` makes of the source, as CommonJS or as an ES module. Types are not checked. */
export function compileWithTsc(ts: Untyped, source: Source, format: Format): Compiled {
  const compilerOptions = optionsOf(ts, source, format);
  const keepsImport = format === 'module' || source.tsconfig.options.module?.toLowerCase() === 'commonjs';
  const transformers = { before: keepsImport ? [] : [dynamicImports(ts)] };
  const fileName = source.file.replace(/\.\w+$/, (extension) => extension.toLowerCase());
  if (source.emitsMetadata && /\.[cm]?tsx?$/.test(source.file) && !/[\\/]node_modules[\\/]/.test(source.file)) {
    return emitWithTypes(ts, source, compilerOptions, transformers);
  }
  const output = ts.transpileModule(source.text, { fileName, compilerOptions, transformers, reportDiagnostics: true });
  throwFirst(ts, output.diagnostics);
  return { code: output.outputText, map: output.sourceMapText };
}

/** Lets go of the type information, which is large. */
export function forgetPrograms(): void {
  programs.clear();
}
