// Turns the bundler's ES modules into the CommonJS that ships, and writes the ES modules that stand in front of it.
import { minifySync } from '@swc/wasm';
import { transform } from 'esbuild';

/**
 * A test may fake Node's timers at any moment. An import keeps the real ones even then, so the ES entries leave theirs
 * under this key, and without them the CommonJS files keep the timers that they find first.
 */
const TIMERS = "(globalThis[Symbol.for('forkline.timers')] ??= {})";

const TARGET = 'node20.20';

/** A variable that gives its name to a class or a function. */
const NAMING_VARIABLE = /^var ([\w$]+) = (?:class\b|async\b|function\b|\(.*\) =>)/gm;

/** Tells a user's bundler to leave the `import()` of a computed name alone. Minifying drops the source's own comments. */
const LEAVE_TO_NODE = '/* webpackIgnore: true */ /* @vite-ignore */ ';

/** Unlike `require`, this also works once a user's bundler has put the code into an ES module. */
function builtin(name) {
  const module = `process.getBuiltinModule('${name}')`;
  return name.startsWith('node:timers') ? `(${TIMERS}['${name}'] ??= { ...${module} })` : module;
}

/** esbuild's own conversion makes a getter for each export. */
function withPlainExports(code) {
  return code.replace(/^export (\{[^}]*\});$/m, (_, names) => {
    return `module.exports = ${names.replace(/([\w$]+) as ([\w$]+)/g, '$2: $1')};`;
  });
}

/**
 * Leaves less to compile at each start. Functions keep their names, and lines stay short, so stack traces can be read.
 * esbuild could shorten the variables too, but only along with the names of functions and classes.
 */
async function minified(code) {
  const reserved = Array.from(code.matchAll(NAMING_VARIABLE), ([, name]) => name);
  const mangle = { toplevel: true, reserved, keep_classnames: true, keep_fnames: true, keep_private_props: true };
  const short = minifySync(code, { module: false, compress: false, mangle }).code;
  return (await transform(short, { target: TARGET, minifyWhitespace: true, minifySyntax: true, lineLimit: 120 })).code;
}

/**
 * @param {string} code An ES module. Its `import()` of any file but a chunk stays as it is.
 * @param {boolean} kind.isChunk Whether only our own files import it.
 * @param {boolean} kind.isShown Whether the dashboard shows its lines.
 * @param {boolean} kind.isOneValue Whether `require` gives the default export, with the other exports as its properties.
 */
export async function toCommonJs(code, { isChunk, isShown, isOneValue }) {
  const prepared = (isChunk ? withPlainExports(code) : code)
    .replace(/^import (?:(?:\* as )?(\w+)|(\{[^}]*\})) from "(node:[\w/]+)";$/gm, (_, whole, names, name) => {
      return `var ${whole ?? names.replaceAll(' as ', ': ')} = ${builtin(name)};`;
    })
    // By itself esbuild would reach each name of another chunk through a getter, at every use.
    .replace(/^import (\{[^}]*\}) from ("\.\/[\w-]+\.cjs");$/gm, (_, names, file) => {
      return `var ${names.replaceAll(' as ', ': ')} = require(${file});`;
    })
    .replace(/\bimport\(("\.\/[\w-]+\.cjs")\)/g, 'Promise.resolve().then(() => require($1))');
  const converted = await transform(prepared, {
    format: 'cjs',
    target: TARGET,
    tsconfigRaw: { compilerOptions: { alwaysStrict: true } },
  });
  const shipped = isShown ? converted.code : await minified(converted.code);
  const marked = shipped.replace(/(?<=await import\()(?=\s*\w)/g, LEAVE_TO_NODE);
  if (!isOneValue) return marked;
  return `${marked}{
  const { default: main, ...named } = module.exports;
  for (const [name, value] of Object.entries(named)) {
    if (!Object.hasOwn(main, name)) main[name] = value;
  }
  module.exports = main;
}
`;
}

function reexports(exports) {
  const named = exports.filter((key) => key !== 'default');
  const lines = [
    named.length > 0 && `export const { ${named.join(', ')} } = entry;\n`,
    exports.includes('default') && 'export default entry;\n',
  ];
  return lines.filter(Boolean).join('');
}

/** The ES module that gives the very objects of `name.cjs`. An `import` of that file would cost 3 ms more. */
export function facadeForNode(name, exports) {
  return `import { createRequire } from 'node:module';
import * as timers from 'node:timers';
import * as promises from 'node:timers/promises';

Object.assign(${TIMERS}, { 'node:timers': timers, 'node:timers/promises': promises });
const entry = createRequire(import.meta.url)('./${name}.cjs');
${reexports(exports)}`;
}

/** The same for bundlers, which follow an `import` but not `createRequire`. */
export function facadeForBundlers(name, exports) {
  return `import entry from './${name}.cjs';\n${reexports(exports)}`;
}
