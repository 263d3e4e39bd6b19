// Mends SWC's output for `experimentalDecorators` where it means something else than `tsc`'s. No line is added or lost.
import { readFileSync } from 'node:fs';
import { needsCompiling } from '../../support/source-files.js';
import { resolveFrom } from './resolve.js';
import type { Source } from './source.js';

const NAMED_TYPE = /typeof ((?:[\w$]+\.)*([\w$]+)) === "undefined" \? Object : \1/g;
const MEMBER_DECORATION = /^( *)_ts_decorate\(\[\n[\s\S]*?^\1\], .*\);\n/gm;
const MEMBER_DECORATIONS = new RegExp(`(?:${MEMBER_DECORATION.source})+`, 'gm');
const CLASS = /^( *)class ([\w$]+)((?: extends [\s\S]*?[\w$)\]])?) \{$(?=([\s\S]*?)^\1\}$)/gm;

/** `tsc` decorates the members of instances before the static ones. */
function withStaticsLast(code: string): string {
  const rank = (statement: string): number => (/\], [\w$]+\.prototype, .*\n$/.test(statement) ? 0 : 1);
  return code.replace(MEMBER_DECORATIONS, (run) => {
    return [...(run.match(MEMBER_DECORATION) ?? [])].sort((a, b) => rank(a) - rank(b)).join('');
  });
}

/** A class decorator may replace the class. Its name then means the replacement, also inside the class. */
function withReplaceableNames(code: string): string {
  return code.replace(CLASS, (header, indent: string, name: string, heritage: string, body: string) => {
    if (!body.includes(name) || !code.includes(`\n${indent}${name} = _ts_decorate(`)) return header;
    return `${indent}var ${name} = class${heritage} { static { ${name} = this; }`;
  });
}

/** The source, and the TypeScript files that it imports. */
function textsInReach({ file, text }: Source): string[] {
  const files = [...text.matchAll(/\bfrom\s*['"]([^'"]+)['"]/g)].map(
    ([, name]) => resolveFrom(file, name, 'module')?.file,
  );
  return [text, ...files.flatMap((other) => (other && needsCompiling(other) ? readFileSync(other, 'utf8') : []))];
}

/**
 * SWC reads one file at a time, so it takes every named type for a class or an interface. This gives an enum the type of
 * its members, and refuses an alias that may not be an object's.
 */
function withExactMetadata(code: string, source: Source): string {
  const texts = textsInReach(source);
  return code.replace(NAMED_TYPE, (expression, _, name: string) => {
    const alias = new RegExp(
      `\\btype\\s+${name.replaceAll('$', '\\$')}\\s*=(?!\\s*(?:\\{|Record<|Partial<|Pick<|Omit<))`,
    );
    if (!texts.some((text) => alias.test(text))) return `__forkline().designType(${expression})`;
    throw new Error(
      `emitDecoratorMetadata needs to know what the type alias ${name} stands for in ${source.file}, which takes ` +
        'the TypeScript compiler. Install typescript 5 or 6, write the type out, or compile the module first.',
    );
  });
}

export function withDecoratorsOfTsc(code: string, source: Source): string {
  const mended = withReplaceableNames(withStaticsLast(code));
  return source.emitsMetadata ? withExactMetadata(mended, source) : mended;
}

/** The metadata for the value that a type's name has when the code runs. */
export function designType(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const members = Object.entries(value).filter(([key]) => String(Number(key)) !== key);
  if (members.every(([, member]) => typeof member === 'number')) return Number;
  return members.every(([, member]) => typeof member === 'string') ? String : Object;
}
