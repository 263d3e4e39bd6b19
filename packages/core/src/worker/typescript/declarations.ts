// Finds where the name of a type is declared, through imports and re-exports, without the TypeScript compiler.
import { existsSync, readFileSync } from 'node:fs';
import { extensionOf, needsCompiling } from '../../support/source-files.js';
import { resolveFrom } from './resolve.js';
import { type Node, Syntax } from './syntax.js';

export interface Declaration {
  readonly file: string;
  readonly node: Node;
}

/** A name and its qualifiers, such as `['orders', 'Id']`. */
export type Path = readonly string[];

const TYPE_DECLARATION = /^(?:Ts(?:TypeAlias|Interface|Enum|Module)Declaration|Class(?:Declaration|Expression))$/;

const statementsByFile = new Map<string, readonly Node[]>();

function parse(file: string): readonly Node[] {
  const text = readFileSync(file, 'utf8').replace(/^\ufeff?#!/, '//');
  if (!/\.d\.[cm]?ts$/.test(file)) return new Syntax(file, text).statements;
  try {
    return new Syntax(file, text.replace(/^export const /gm, 'export declare const ')).statements;
  } catch {
    // SWC reads declarations by the stricter rules of a source. Those that it refuses count as not at hand.
    return [];
  }
}

function statementsOf(file: string): readonly Node[] {
  const statements = statementsByFile.get(file) ?? parse(file);
  statementsByFile.set(file, statements);
  return statements;
}

/** The source that `specifier` names, or the declarations beside a compiled file. */
function typesOf(parent: string, specifier: string): string | undefined {
  const found = [specifier, `${specifier.replace(/\.js$/, '')}.d`]
    .map((name) => resolveFrom(parent, name, 'module', true)?.file)
    .find(Boolean);
  if (!found || needsCompiling(found)) return found;
  const declarations = found.replace(/\.([cm]?)js$/, '.d.$1ts');
  return extensionOf(declarations).endsWith('ts') && existsSync(declarations) ? declarations : undefined;
}

/** One search. It remembers where it has been, because re-exports may form a cycle. */
export class Search {
  readonly #visited = new Set<string>();

  /** What `path` means in `file`. */
  inScope(file: string, path: Path, statements = statementsOf(file)): Declaration | undefined {
    const [name, ...rest] = path;
    for (const statement of statements) {
      const node: Node = statement.declaration ?? statement.decl ?? statement;
      if (TYPE_DECLARATION.test(node.type) && (node.id ?? node.identifier)?.value === name) {
        const isNamespace = node.type === 'TsModuleDeclaration';
        if (isNamespace && rest.length > 0) return this.inScope(file, rest, node.body?.body ?? []);
        if (!isNamespace && (rest.length === 0 || node.type === 'TsEnumDeclaration')) return { file, node };
      }
      const binding = statement.specifiers?.find(({ local }: Node) => local?.value === name);
      if (!binding) continue;
      const imported = binding.type === 'ImportDefaultSpecifier' ? 'default' : (binding.imported?.value ?? name);
      const isWhole = binding.type === 'ImportNamespaceSpecifier';
      return this.exportedBy(file, statement.source.value, isWhole ? rest : [imported, ...rest]);
    }
    return undefined;
  }

  /** What the module that `parent` calls `specifier` exports as `path`. */
  exportedBy(parent: string, specifier: string, path: Path): Declaration | undefined {
    const file = typesOf(parent, specifier);
    const key = `${file} ${path}`;
    if (!file || this.#visited.has(key)) return undefined;
    this.#visited.add(key);
    const [name, ...rest] = path;
    const statements = statementsOf(file);
    for (const { type, decl, expression, specifiers, source } of statements) {
      if (name === 'default' && type === 'ExportDefaultDeclaration') return { file, node: decl };
      if (name === 'default' && type === 'ExportDefaultExpression') return this.inScope(file, [expression.value]);
      if (type !== 'ExportNamedDeclaration') continue;
      const found = specifiers.find((one: Node) => (one.exported ?? one.orig ?? one.name).value === name);
      if (!found) continue;
      const inner = found.orig ? [found.orig.value, ...rest] : rest;
      return source ? this.exportedBy(file, source.value, inner) : this.inScope(file, inner);
    }
    const exported = statements.filter(({ type }) => type === 'ExportDeclaration');
    let found = this.inScope(file, path, exported);
    for (const { type, source } of statements) {
      if (type === 'ExportAllDeclaration') found ??= this.exportedBy(file, source.value, path);
    }
    return found;
  }
}

/** Lets go of the trees, and makes the next load read the files again. */
export function forgetDeclarations(): void {
  statementsByFile.clear();
}
