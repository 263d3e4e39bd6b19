// Reads the compiler's declaration files, in which every top-level statement starts a line, and lists what the entry
// points export with every declaration that those mention. Comments and file paths are left out, so that only a change
// which users could notice changes the text.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

type Link = { file: string; name: string };
type Module = { declared: Map<string, string>; links: Map<string, Link>; exported: Set<string>; stars: string[] };

const DECLARATION = /^(export )?(?:declare )?(?:abstract )?(?:const enum|\w+) ([\w$]+)/;
const LIST = /^(import|export) (type )?\{([^}]*)\}(?: from ['"](.+)['"])?/;
const MENTION = /import\(['"](\.[^'"]+)['"]\)\.(\w+)|(?<![.\w])((?<=typeof )\w+|[A-Z]\w*|\w+_base)\b(?!\??[:(])/g;
/** tRPC repeats these for every procedure. They are kept once, on the router. */
const REPEATED = /^( {8,})meta: object;\n\1errorShape: \{\n[\s\S]*?^\1\};\n/gm;

const fileOf = (from: string, specifier: string) => join(dirname(from), specifier.replace(/\.js$/, '.d.ts'));

function read(file: string): Module {
  const module: Module = { declared: new Map(), links: new Map(), exported: new Set(), stars: [] };
  const text = readFileSync(file, 'utf8').replace(/^ *(\/\*\*[\s\S]*?\*\/|#private;)\n/gm, '');
  const namespaces = new Map<string, string>();
  for (const statement of text.trim().split(/\n(?=\w)/)) {
    const star = /^export (?:type )?\* from ['"](.+)['"]/.exec(statement);
    const list = LIST.exec(statement);
    const namespace = /^import (?:type )?\* as (\w+) from ['"](\..+)['"]/.exec(statement);
    const declaration = DECLARATION.exec(statement);
    if (star) module.stars.push(fileOf(file, star[1]));
    else if (namespace) namespaces.set(namespace[1], namespace[2]);
    else if (list) {
      for (const [, isType, name, alias = name] of list[3].matchAll(/(type )?([\w$]+)(?: as ([\w$]+))?/g)) {
        if (list[4]?.startsWith('.')) module.links.set(alias, { file: fileOf(file, list[4]), name });
        if (list[1] === 'export') module.exported.add(list[2] || isType ? `${alias} (type)` : alias);
      }
    } else if (declaration && !statement.startsWith('import ')) {
      const [, isExported, name] = declaration;
      const bare = statement
        .replace(/^(export )?(declare )?/, '')
        .replace(REPEATED, '')
        .replace(/\b(\w+)\.(?=[A-Z])/g, (whole, alias) =>
          namespaces.has(alias) ? `import('${namespaces.get(alias)}').` : whole,
        );
      // Overloads, and an interface that merges with a class, share a name.
      module.declared.set(name, [module.declared.get(name), bare].filter(Boolean).join('\n'));
      if (isExported) module.exported.add(/^(interface|type) /.test(bare) ? `${name} (type)` : name);
    }
  }
  return module;
}

/** The public API of the declarations in `dist`, as text. */
export function describeApi(dist: string, entries: string[]) {
  const modules = new Map<string, Module>();
  const moduleOf = (file: string) => modules.get(file) ?? (modules.set(file, read(file)).get(file) as Module);
  const exportsOf = (file: string): string[] => [
    ...moduleOf(file).exported,
    ...moduleOf(file).stars.flatMap(exportsOf),
  ];
  const seen = new Set<string>();
  const declarations: { name: string; text: string }[] = [];

  function reach({ file, name }: Link) {
    if (seen.has(`${file} ${name}`) || file.includes(join('types', 'bundled'))) return;
    seen.add(`${file} ${name}`);
    const { declared, links, stars } = moduleOf(file);
    const text = declared.get(name);
    if (text === undefined) {
      for (const link of links.has(name) ? [links.get(name) as Link] : stars.map((star) => ({ file: star, name }))) {
        reach(link);
      }
      return;
    }
    declarations.push({ name, text: text.replace(/import\(['"][^'"]+['"]\)\./g, '') });
    // The router's context is the server's business: a client never sees it.
    for (const [, specifier, imported, local] of text.replace(/^ *ctx: .*/m, '').matchAll(MENTION)) {
      reach(specifier ? { file: fileOf(file, specifier), name: imported } : { file, name: local });
    }
  }

  const lists = entries.map((entry) => {
    const file = join(dist, `${entry}.d.ts`);
    const names = exportsOf(file).sort();
    for (const name of names) reach({ file, name: name.split(' ')[0] });
    return [entry === 'index' ? 'forkline' : `forkline/${entry}`, ...names].join('\n    ');
  });
  const sorted = declarations.map(({ name, text }) => `${name}\0${text}`).sort();
  return `${[...lists, ...sorted.map((line) => line.split('\0')[1])].join('\n\n')}\n`;
}
