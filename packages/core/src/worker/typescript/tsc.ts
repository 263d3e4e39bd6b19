// Compiles with the application's own `typescript`, if that has a JavaScript API, as versions up to 6 do.
import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers';

/** The package is the user's, of any version, so its types are not at hand. */
// biome-ignore lint/suspicious/noExplicitAny: see above
type Untyped = any;

interface Source {
  readonly file: string;
  readonly format: 'module' | 'commonjs';
  readonly jsx: string | undefined;
  readonly tsconfig: string;
}

/** The options that choose what is written and where. */
const UNSET = [
  ...['noEmit', 'noEmitOnError', 'noEmitHelpers', 'importHelpers', 'declaration', 'emitDeclarationOnly', 'composite'],
  ...['incremental', 'outFile', 'outDir', 'rootDir', 'sourceMap', 'declarationMap', 'mapRoot', 'sourceRoot'],
  'rewriteRelativeImportExtensions',
];
const KEEP_PROGRAMS_MS = 1_000;

/** By tsconfig and format. Each also serves the files that its first file imports. They are large, so they soon go. */
const programs = new Map<string, Untyped>();
let forgetting: NodeJS.Timeout | undefined;

/** The `typescript` that `file` would import, if it can compile. */
export function typeScriptFor(file: string): Untyped {
  const require = createRequire(file);
  try {
    return /^[56]\./.test(require('typescript/package.json').version) ? require('typescript') : undefined;
  } catch {
    return undefined;
  }
}

/** The user's options, with what their `module` and `target` implied. */
function optionsOf(ts: Untyped, options: Untyped, { format, jsx }: Source): Untyped {
  const { CommonJS, ESNext, Node16, NodeNext } = ts.ModuleKind;
  const isForNode = options.module >= Node16 && options.module <= NodeNext;
  const hasOldDefaults = ts.version.startsWith('5.') && !isForNode;
  return {
    moduleResolution: isForNode ? ts.ModuleResolutionKind.NodeNext : undefined,
    esModuleInterop: !hasOldDefaults || options.module !== CommonJS,
    useDefineForClassFields: options.target === undefined ? !hasOldDefaults : options.target >= ts.ScriptTarget.ES2022,
    ...options,
    ...Object.fromEntries(UNSET.map((name) => [name, undefined])),
    // Node's own kinds of module keep `import()` in CommonJS.
    module: format === 'module' ? ESNext : isForNode ? options.module : CommonJS,
    target: ts.ScriptTarget.ES2022,
    jsx: ts.convertCompilerOptionsFromJson({ jsx: jsx ?? 'react' }, '').options.jsx,
    preserveConstEnums: true,
    inlineSourceMap: true,
    noCheck: true,
  };
}

/** Decorator metadata names what a type stands for, which takes the other files of the program. */
function programOf(ts: Untyped, source: Source): Untyped {
  const key = `${source.format} ${source.tsconfig}`;
  const known = programs.get(key);
  if (known?.getSourceFile(source.file)) return known;
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic() {} };
  const { options, fileNames } = ts.getParsedCommandLineOfConfigFile(source.tsconfig, {}, host);
  const roots = known?.getRootFileNames() ?? fileNames.filter((name: string) => name.endsWith('.d.ts'));
  const program = ts.createProgram([...roots, source.file], optionsOf(ts, options, source));
  programs.set(key, program);
  return program;
}

/** What `tsc` makes of the source, as CommonJS or as an ES module. Types are not checked. */
export function compileWithTsc(ts: Untyped, source: Source): string {
  let program = programOf(ts, source);
  // A file that was reached through `node_modules`, as in a workspace, is emitted only as a root.
  if (program.isSourceFileFromExternalLibrary(program.getSourceFile(source.file))) {
    programs.clear();
    program = programOf(ts, source);
  }
  forgetting = forgetting?.refresh() ?? setTimeout(() => programs.clear(), KEEP_PROGRAMS_MS).unref();
  const file = program.getSourceFile(source.file);
  const [problem] = program.getSyntacticDiagnostics(file);
  if (problem) {
    const { line, character } = file.getLineAndCharacterOfPosition(problem.start);
    const message = ts.flattenDiagnosticMessageText(problem.messageText, ' ');
    throw new SyntaxError(`${message} (${source.file}:${line + 1}:${character + 1})`);
  }
  let code = '';
  program.emit(file, (_: string, text: string) => {
    code = text;
  });
  return code;
}
