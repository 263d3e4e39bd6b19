// In CommonJS, `tsc` runs an import where it is written, and SWC before all other statements. This puts it back.
import type { Source } from './source.js';
import type { Edit } from './syntax.js';

const COMMENT_OR_IMPORT =
  /\/\/.*|\/\*[\s\S]*?\*\/|(?:import|export)\b[^'";()=]*['"][^'"]*['"]|['"]use \w+['"]|[\s;]+/gy;
const MAY_IMPORT = /\bimport\s*['"]|\b(?:import|export)\b[^'";()=]*\bfrom\s*['"]/;
const MARK = /^__forklineImport\("(\w*)"\);$/gm;

/** Marks each import that follows another kind of statement, unless its module has been imported before. */
export function importMarks(source: Source): Edit[] {
  // Most files begin with all their imports, and need no tree.
  if (!MAY_IMPORT.test(source.text.replace(COMMENT_OR_IMPORT, ''))) return [];
  const marks: Edit[] = [];
  const imported = new Set<string>();
  for (const { source: from, typeOnly, span } of source.syntax.statements) {
    if (!from || typeOnly || imported.has(from.value)) continue;
    imported.add(from.value);
    const name = Buffer.from(from.value).toString('hex');
    marks.push({ start: span.start, end: span.start, text: `;__forklineImport("${name}");` });
  }
  return marks;
}

/** Joins SWC's `header` and `body`, with each `require` of the header at its mark. No line is added or lost. */
export function withImportsAtMarks(header: string, body: string): string {
  const lines = header.split('\n');
  const placed = body.replace(MARK, (_, name: string) => {
    const specifier = Buffer.from(name, 'hex').toString();
    const index = lines.findIndex((line) => /\brequire\(["'](.*?)["']\)/.exec(line)?.[1] === specifier);
    return index < 0 ? '' : lines.splice(index, 1, '')[0];
  });
  return lines.join('\n') + placed;
}
