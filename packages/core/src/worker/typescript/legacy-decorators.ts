// Mends SWC's output for `experimentalDecorators` where it means something else than `tsc`'s. No line is added or lost.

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

export function withDecoratorsOfTsc(code: string): string {
  return withReplaceableNames(withStaticsLast(code));
}
