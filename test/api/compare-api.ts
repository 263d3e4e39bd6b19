// Compares two texts of `describeApi` by their structure, from the exports down. So a type that is not exported may be
// renamed, split or inlined, and a member may move to a base class.
import { parseSync } from '@swc/wasm';

/** Whether a value is one that users pass or one that they are given. An exported type can be either. */
type Flow = 'in' | 'out' | 'either';

const REVERSED = { in: 'out', out: 'in', either: 'either' } as const;
const NOISE = new Set(['span', 'ctxt', 'raw', 'rest']);
const textOf = (node) => JSON.stringify(node, (key, value) => (NOISE.has(key) ? undefined : value));
const typeIn = (annotated) => annotated?.typeAnnotation?.typeAnnotation;
const isNothing = (type) => type.type === 'TsKeywordType' && ['null', 'undefined', 'void'].includes(type.kind);
const isOptional = (node) => Boolean(node.optional || node.isOptional || node.type === 'RestElement');

function read(text: string) {
  const blocks = text.trim().split('\n\n');
  const lists = blocks.filter((block) => block.startsWith('forkline')).map((block) => block.split('\n    '));
  const statements = blocks.slice(lists.length).filter((block) => !block.startsWith('default '));
  const source = statements.join('\n').replace(/^(?=\w)/gm, 'declare ');
  const declared = new Map();
  for (const statement of parseSync(source, { syntax: 'typescript' }).body) {
    const { identifier, id = identifier, declarations } = statement;
    const name = (declarations?.[0].id ?? id)?.value;
    declared.set(name, declarations ? typeIn(declarations[0].id) : statement);
  }

  function resolve(type) {
    if (type.type === 'TsParenthesizedType' || type.type === 'TsTypeAliasDeclaration')
      return resolve(type.typeAnnotation);
    const target = declared.get((type.typeName ?? type.exprName ?? type.expression ?? type).value);
    return target ? resolve(target) : type;
  }
  const choicesOf = (type) => (resolve(type).type === 'TsUnionType' ? resolve(type).types.flatMap(choicesOf) : [type]);
  const keyOf = ({ key, isStatic }) => `${isStatic ? 'static ' : ''}${key?.value ?? key?.property?.value ?? '()'}`;

  /** The members of an object type, inherited ones included, or `undefined` for any other type. */
  function membersOf(written) {
    const type = resolve(written);
    if ((type.typeName ?? type.expression)?.value === 'Omit') {
      const [from, keys] = (type.typeParams ?? type.typeArguments).params;
      const omitted = choicesOf(keys).map((key) => key.literal?.value);
      return membersOf(from)?.filter((member) => !omitted.includes(keyOf(member)));
    }
    if (type.type === 'TsIntersectionType') return type.types.flatMap((part) => membersOf(part) ?? []);
    const own = type.members ?? type.body?.body ?? type.body;
    if (!Array.isArray(own)) return undefined;
    const bases = type.extends ?? (type.superClass ? [type.superClass] : []);
    const inherited = bases.flatMap((base) => membersOf(base) ?? []);
    return [...own, ...inherited.filter((member) => !own.some((other) => keyOf(other) === keyOf(member)))];
  }

  const exports = lists.flatMap(([entry, ...names]) => names.map((name) => `${entry}: ${name}`));
  return { exports, declared, resolve, choicesOf, membersOf, keyOf };
}

/** What a program that was written against `releasedText` would miss in `presentText`, with the path to each. */
export function breaksBetween(releasedText: string, presentText: string): string[] {
  const [released, present] = [read(releasedText), read(presentText)];
  const { keyOf } = released;
  /** Each pair of types is compared once, which also ends the recursion of a type that mentions itself. */
  const compared = new Map<object, { after: object; flow: Flow; found: string[] }[]>();
  const best = (attempts: string[][], none: string) => attempts.sort((a, b) => a.length - b.length)[0] ?? [none];

  function compare(old, now, path: string, flow: Flow): string[] {
    if (!old || !now) return old ? [`${path} is gone`] : [];
    const [before, after] = [released.resolve(old), present.resolve(now)];
    const pairs = compared.get(before) ?? compared.set(before, []).get(before);
    let pair = pairs.find((other) => other.after === after && other.flow === flow);
    if (!pair) {
      pair = { after, flow, found: [] };
      pairs.push(pair);
      // Users pass instances of a class, but do not write their members.
      pair.found = compareResolved(before, after, path, before.type === 'ClassDeclaration' ? 'out' : flow);
    }
    // Type arguments are lost when a name is resolved.
    const hasArguments = before !== old && old.typeParams?.params && now.typeParams?.params;
    return [...pair.found, ...(hasArguments ? compareNodes(old.typeParams, now.typeParams, path, flow) : [])];
  }

  function compareResolved(old, now, path: string, flow: Flow): string[] {
    const [before, after] = [released.choicesOf(old), present.choicesOf(now)];
    if (before.length > 1 || after.length > 1) {
      const mayBeAbsent = flow === 'out' && after.some(isNothing) && !before.some(isNothing);
      const lost = before.flatMap((choice) =>
        best(
          after.map((other) => compare(choice, other, path, flow)),
          path,
        ),
      );
      return mayBeAbsent ? [...lost, `${path} may be absent`] : lost;
    }
    // tRPC lets a caller leave out an input that may be undefined.
    if (flow === 'in' && old.kind === 'void' && now.kind === 'undefined') return [];
    const [members, others] = [released.membersOf(old), present.membersOf(now)];
    if (members && others) return compareMembers(members, others, path, flow);
    if (Array.isArray(old.params) && Array.isArray(now.params)) return compareCalls(old, now, path, flow);
    return compareNodes(old, now, path, flow);
  }

  function compareMembers(members, others, path: string, flow: Flow): string[] {
    const isNew = (other) => !members.some((member) => keyOf(member) === keyOf(other));
    const demanded = flow === 'in' ? others.filter((other) => isNew(other) && !isOptional(other)) : [];
    const lost = members.flatMap((member) => {
      const at = `${path}.${keyOf(member)}`;
      const overloads = others.filter((other) => keyOf(other) === keyOf(member));
      return best(
        overloads.map((other) => compareMember(member, other, at, flow)),
        `${at} is gone`,
      );
    });
    return [...lost, ...demanded.map((other) => `${path}.${keyOf(other)} is required`)];
  }

  function compareMember(old, now, path: string, flow: Flow): string[] {
    if (isOptional(old) && !isOptional(now) && flow !== 'out') return [`${path} is required`];
    if (!isOptional(old) && isOptional(now) && flow === 'out') return [`${path} may be absent`];
    if (now.accessibility && now.accessibility !== old.accessibility) return [`${path} is ${now.accessibility}`];
    const typeOf = (member) =>
      member.kind === 'getter'
        ? member.function.returnType.typeAnnotation
        : (member.function ?? (member.params ? member : typeIn(member)));
    // A tRPC procedure declares what its caller sends as `input`.
    return compare(typeOf(old), typeOf(now), path, keyOf(old) === 'input' ? 'in' : flow);
  }

  function compareCalls(old, now, path: string, flow: Flow): string[] {
    const [before, after] = [old, now].map(({ params }) => params.map((param) => param.pat ?? param));
    const resultOf = (call) => (call.returnType ?? call.typeAnn ?? call.typeAnnotation)?.typeAnnotation;
    const demanded = after.filter(
      (param, index) => !isOptional(param) && (!before[index] || isOptional(before[index])),
    );
    return [
      ...before.flatMap((param, index) =>
        compare(typeIn(param), typeIn(after[index]), `${path}(${index})`, REVERSED[flow]),
      ),
      ...(flow === 'in' ? [] : demanded.map((param) => `${path}(${after.indexOf(param)}) is required`)),
      ...compare(resultOf(old), resultOf(now), `${path}()`, flow),
    ];
  }

  /** Any other syntax must be the same, but for the types inside it. */
  function compareNodes(old, now, path: string, flow: Flow): string[] {
    if (typeof old !== 'object' || !old || !now) return textOf(old) === textOf(now) ? [] : [`${path} has changed`];
    if (old.type !== now.type || old.length !== now.length) return [`${path} has changed`];
    return Object.keys(old).flatMap((key) => {
      if (NOISE.has(key)) return [];
      const isType = /^Ts(?!TypeParameter)/.test(old[key]?.type) && now[key];
      return (isType ? compare : compareNodes)(old[key], now[key], path, flow);
    });
  }

  const found = released.exports.flatMap((line) => {
    if (!present.exports.includes(line) && !present.exports.includes(line.replace(' (type)', '')))
      return [`${line} is gone`];
    const [, name, isType] = line.split(' ');
    return compare(released.declared.get(name), present.declared.get(name), name, isType ? 'either' : 'out');
  });
  return [...new Set(found)];
}
