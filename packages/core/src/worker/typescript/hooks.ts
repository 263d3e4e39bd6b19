// Node's hooks for `import`, in front of those of tsx. Node 20 runs them on a thread of their own, where `next` gives a
// promise. Later versions call them in place.
import { readFileSync } from 'node:fs';
import type { LoadHook, ResolveFnOutput, ResolveHook } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { aliasesOf, awaitsAtTopLevel, COMPILED, compile, exportsOf, isLeftToTsx, type Tsx } from './compile.js';

type Resolved = ResolveFnOutput | Promise<ResolveFnOutput>;

let tsx: Tsx;

export function initialize(given: Tsx): void {
  tsx = given;
}

/** The TypeScript file at `url`, unless `require` is asking. */
function compiledFile(url: string | undefined, conditions: readonly string[] | undefined): string | undefined {
  if (!url?.startsWith('file:') || conditions?.includes('require')) return undefined;
  // tsx puts a mark of its own into the path of CommonJS that is imported by name.
  const file = fileURLToPath(url).replace(/\?tsx-commonjs.*/, '');
  return COMPILED.test(file) ? file : undefined;
}

function firstFound([specifier, ...rest]: string[], find: (specifier: string) => Resolved): Resolved {
  if (rest.length === 0) return find(specifier);
  try {
    const found = find(specifier);
    return found instanceof Promise ? found.catch(() => firstFound(rest, find)) : found;
  } catch {
    return firstFound(rest, find);
  }
}

export const resolve: ResolveHook = (specifier, context, next) => {
  const parent = compiledFile(context.parentURL, context.conditions);
  const aliases = parent ? aliasesOf(specifier, parent, tsx).map((path) => pathToFileURL(path).href) : [];
  const withFormat = (found: ResolveFnOutput): ResolveFnOutput => {
    const file = compiledFile(found.url, context.conditions);
    if (!file) return found;
    if (found.format === 'commonjs' && awaitsAtTopLevel(file)) {
      return { ...found, url: pathToFileURL(file).href, format: 'module' };
    }
    // OpenTelemetry's hook marks a module that it means to wrap, and instruments nothing that one with the mark imports.
    return { ...found, url: found.url.replace(/\?iitm=true$/, '') };
  };
  const found = firstFound([...aliases, specifier], (candidate) => next(candidate, context));
  return found instanceof Promise ? found.then(withFormat) : withFormat(found);
};

/** As Node does for CommonJS, an import gets what `require` gives. So the file has one compiler and one instance. */
function requiring(file: string): string | undefined {
  const names = exportsOf(file)
    .filter((name) => name !== 'default')
    .map((name) => JSON.stringify(name));
  // Only tsx finds the names that are assigned to `exports`.
  if (names.length === 0 && /\bexports\b/.test(readFileSync(file, 'utf8'))) return undefined;
  return `import { createRequire } from 'node:module';
    const all = createRequire(import.meta.url)(${JSON.stringify(file)});
    export default all;
    ${names.map((name, at) => `const v${at} = all[${name}]; export { v${at} as ${name} };`).join('\n')}`;
}

export const load: LoadHook = (url, context, next) => {
  const file = compiledFile(url, context.conditions);
  // Under its mark, tsx would run the file a second time.
  if (!file || (isLeftToTsx(file, tsx) && !url.includes('tsx-commonjs'))) return next(url, context);
  const source = context.format === 'commonjs' ? requiring(file) : compile(file, 'module', tsx);
  return source === undefined ? next(url, context) : { format: 'module', source, shortCircuit: true };
};
