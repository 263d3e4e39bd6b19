// A production image often has a tsconfig but not the package that it extends. A file still loads there, unless its
// meaning depends on an option that could not be read.
import type { Source } from './source.js';
import type { Node } from './syntax.js';

const nameOf = (member: Node): unknown => member.key?.value;

/** The properties that a constructor assigns by its own statements. */
function assignedBy(statements: Node[]): string[] {
  const targets: Node[] = statements.flatMap(({ expression }) => (expression?.operator === '=' ? expression.left : []));
  return targets.filter(({ object }) => object?.type === 'ThisExpression').map(({ property }) => property.value);
}

/** Whether it can matter if the fields of a class are defined or assigned. */
function fieldsMatter({ body: members, superClass }: Node): boolean {
  const all: Node[] = members;
  const { params = [], body } = all.find((member) => member.type === 'Constructor' && member.body) ?? {};
  const hasParameterProperties = params.some(({ type }: Node) => type === 'TsParameterProperty');
  const fields = all.filter((member) => member.type === 'ClassProperty' && !member.declare && !member.isAbstract);
  // A parent may have a setter of the same name, or have set the property already.
  if (superClass) return fields.length > 0 || hasParameterProperties;
  if (hasParameterProperties && fields.some(({ value }) => JSON.stringify(value ?? 0).includes('ThisExpression'))) {
    return true;
  }
  if (fields.some((field) => field.isStatic && !field.value)) return true;
  // Otherwise they are alike if an instance gets the same keys in the same order.
  const own = fields.filter((field) => !field.isStatic);
  const assigned = new Set([...own.filter((field) => field.value).map(nameOf), ...assignedBy(body?.stmts ?? [])]);
  const order = [...assigned];
  return own.some((field, index) => nameOf(field) !== order[index]);
}

function optionsThatMatter({ syntax, tsconfig: { options } }: Source): (keyof typeof options)[] {
  return syntax.nodes().flatMap((node) => {
    if (/^Class(?:Declaration|Expression)$/.test(node.type)) return fieldsMatter(node) ? 'useDefineForClassFields' : [];
    if (/^JSX(?:Element|Fragment)$/.test(node.type)) {
      return ['jsx', options.jsx === 'react' ? 'jsxFactory' : 'jsxImportSource'];
    }
    if (node.type !== 'Decorator') return [];
    if (options.experimentalDecorators === false) return [];
    return ['experimentalDecorators', options.emitDecoratorMetadata ? 'strictNullChecks' : 'emitDecoratorMetadata'];
  });
}

/** Throws if the tsconfig could not be read whole, and the part that could does not settle what `source` means. */
export function checkOptionsAreKnown(source: Source): void {
  const { problem, options } = source.tsconfig;
  if (!problem) return;
  const unknown = new Set(optionsThatMatter(source).filter((name) => options[name] === undefined));
  if (unknown.size === 0) return;
  throw new Error(`what ${source.file} means depends on ${[...unknown].join(' and ')}, but ${problem}`);
}
