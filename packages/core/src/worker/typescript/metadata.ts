// Makes SWC's `emitDecoratorMetadata` agree with `tsc`'s. SWC reads one file at a time, so it takes every named type for
// a class or an interface, and it never drops `null` from a union.
import { type Declaration, type Path, Search } from './declarations.js';
import type { Source } from './source.js';
import type { Edit, Node } from './syntax.js';
import { typeScriptVersionFor } from './tsc.js';
import { tsconfigOf } from './tsconfig.js';

/** A qualified name comes after a test of each qualifier, which is not defined if only types were imported. */
const NAMED_TYPE = /(?:typeof [\w$.]+ === "undefined" \|\| )*typeof ([\w$.]+) === "undefined" \? Object : \1/g;
const REQUIRED = /^const ([\w$]+) = .*?(?:require\(|\(yield )["'](.*?)["']/gm;
/** The standard library's aliases that are objects whatever their arguments. */
const OBJECT_ALIASES = ['Record', 'Pick', 'Omit', 'Date', 'Map', 'Set'];
const BY_KIND: Record<string, unknown> = {
  ...{ string: String, StringLiteral: String, TemplateLiteral: String, number: Number, NumericLiteral: Number },
  ...{ boolean: Boolean, BooleanLiteral: Boolean, bigint: BigInt, BigIntLiteral: BigInt, symbol: Symbol },
  ...{
    TsArrayType: Array,
    TsTupleType: Array,
    TsFunctionType: Function,
    TsMappedType: Object,
    object: Object,
    unknown: Object,
    any: Object,
  },
};

const isNullish = ({ kind }: Node): boolean => kind === 'null' || kind === 'undefined';
const pathOf = (name: Node): Path => (name.left ? [...pathOf(name.left), name.right.value] : [name.value]);

/** The default depends on the version of TypeScript, so it is `undefined` where none is installed. */
export function checksNulls(file: string): boolean | undefined {
  const { strictNullChecks, strict } = tsconfigOf(file).options;
  const version = typeScriptVersionFor(file);
  return strictNullChecks ?? strict ?? (version === undefined ? undefined : version >= 6);
}

/** Turns `null` and `undefined` in unions into `never`, which SWC does drop. */
export function withoutNulls({ syntax }: Source): Edit[] {
  const unions = syntax.nodes().filter(({ type }) => type === 'TsUnionType');
  return unions.flatMap(({ types }) => types.filter(isNullish)).map(({ span }) => ({ ...span, text: 'never' }));
}

function ofUnion(file: string, members: Node[], depth: number): unknown {
  const kinds = new Set(members.filter((member) => !isNullish(member)).map((type) => ofType(file, type, depth)));
  if (kinds.has(undefined)) return undefined;
  const [kind] = kinds;
  if (kinds.size > 1 || kind === Object) return Object;
  if (members.some(isNullish) && checksNulls(file) !== false) return checksNulls(file) ? Object : undefined;
  return (kind === Array || kind === Function) && members.length > 1 ? undefined : kind;
}

function ofMembers(members: Node[]): unknown {
  return members.some(({ type }) => type === 'TsCallSignatureDeclaration') ? Function : Object;
}

/** The metadata for an alias of the type `node`, or `undefined` if it takes a type checker to tell. */
function ofType(file: string, node: Node, depth: number): unknown {
  if (node.type === 'TsParenthesizedType' || node.op === 'readonly') return ofType(file, node.typeAnnotation, depth);
  if (node.type === 'TsUnionType') return ofUnion(file, node.types, depth);
  if (node.type === 'TsTypeLiteral') return ofMembers(node.members);
  if (node.type === 'TsIntersectionType') {
    // An object beside a primitive is a brand.
    const kinds = node.types.map((type: Node) => ofType(file, type, depth)).filter((kind: unknown) => kind !== Object);
    if (kinds.length === 0) return Object;
    return kinds.length === 1 && kinds[0] !== Array ? kinds[0] : undefined;
  }
  if (node.type !== 'TsTypeReference') return BY_KIND[node.kind ?? node.literal?.type ?? node.type];
  const path = pathOf(node.typeName);
  const declaration = new Search().inScope(file, path);
  if (declaration) return ofDeclaration(declaration, depth + 1);
  const name = path.join('.');
  if (/^(?:Partial|Required|Readonly)$/.test(name)) return ofType(file, node.typeParams.params[0], depth);
  if (/^(?:Readonly)?Array$/.test(name)) return Array;
  return OBJECT_ALIASES.includes(name) ? Object : undefined;
}

/** Only an alias that names itself, which `tsc` refuses, is this deep. */
const MOST_ALIASES = 50;

function ofDeclaration({ file, node }: Declaration, depth = 0): unknown {
  if (node.type === 'TsInterfaceDeclaration') return ofMembers(node.body.body);
  if (node.type === 'TsEnumDeclaration') {
    const kinds = new Set(node.members.map(({ init }: Node) => (BY_KIND[init?.type] === String ? String : Number)));
    return kinds.size > 1 ? Object : ([...kinds][0] ?? Number);
  }
  if (node.type !== 'TsTypeAliasDeclaration') return Object;
  // As in `type Relation<T> = T`. The argument plays no part in the metadata.
  const target = node.typeAnnotation.typeName?.value;
  if (depth === 0 && node.typeParams?.parameters.some(({ name }: Node) => name.value === target)) return Object;
  return depth < MOST_ALIASES ? ofType(file, node.typeAnnotation, depth) : undefined;
}

/** Makes the code ask {@link designType} about each named type. */
export function withNamedTypesLookedUp(code: string): string {
  const specifiers = new Map([...code.matchAll(REQUIRED)].map(([, name, specifier]) => [name, specifier]));
  return code.replace(NAMED_TYPE, (expression, name: string) => {
    const [first, ...rest] = name.split('.');
    const place = specifiers.has(first) && rest.length > 0 ? [rest, specifiers.get(first)] : [[first, ...rest]];
    return `__forkline().designType(${expression}, ...${JSON.stringify(place)})`;
  });
}

/**
 * The metadata for a type that `file` names by `path`, in its own scope or among the exports of `specifier`. `value` is
 * what that name holds as the code runs, or `Object` if nothing.
 */
export function designType(file: string, value: unknown, path: Path, specifier?: string): unknown {
  if (typeof value === 'function' && value !== Object) return value;
  const search = new Search();
  const declaration = specifier ? search.exportedBy(file, specifier, path) : search.inScope(file, path);
  if (!declaration || (declaration.node.type === 'TsEnumDeclaration' && typeof value === 'object'))
    return ofValue(value);
  const isClassWithoutValue = declaration.node.type.startsWith('Class') && !specifier && declaration.file !== file;
  const type = isClassWithoutValue ? Function : ofDeclaration(declaration);
  if (type) return type;
  throw new Error(
    `emitDecoratorMetadata needs to know what the type alias ${path.join('.')} stands for in ${file}, which takes ` +
      'the TypeScript compiler. Install typescript 5 or 6, write the type out, or compile the module first.',
  );
}

/** For an enum, a global type, or one of a package whose declarations are not at hand. */
function ofValue(value: unknown): unknown {
  if (value === Object) return Object;
  const members = Object.entries(Object(value)).filter(([key]) => String(Number(key)) !== key);
  if (members.every(([, member]) => typeof member === 'number')) return Number;
  return members.every(([, member]) => typeof member === 'string') ? String : Object;
}
