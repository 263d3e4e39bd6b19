// Modules whose meaning depends on the compiler. Each exports `run`, whose result must be the same under every tool.
type Samples = Record<string, string>;

/** What the samples import. */
export const HELPERS: Samples = {
  'node_modules/callable/package.json': '{ "name": "callable" }',
  'node_modules/callable/index.js': 'module.exports = (text) => text.toUpperCase(); module.exports.extra = 1;',
  'node_modules/transpiled/package.json': '{ "name": "transpiled" }',
  'node_modules/transpiled/index.js': 'exports.__esModule = true; exports.default = "main"; exports.named = "named";',
  'node_modules/dual/package.json': '{ "name": "dual", "exports": { "import": "./a.mjs", "require": "./b.cjs" } }',
  'node_modules/dual/a.mjs': 'export const kind = "import";',
  'node_modules/dual/b.cjs': 'exports.kind = "require";',
  'node_modules/dual/a.d.mts': 'export const kind: string; export function f(): void; export type Handle = number;',
  'node_modules/dual/b.d.cts': 'export const kind: string; export type Handle = number;',
  'node_modules/live/package.json': '{ "name": "live", "type": "module", "exports": "./index.js" }',
  'node_modules/live/index.js': 'export let count = 0; export const bump = () => ++count; export default "live";',
  'node_modules/view/package.json': '{ "exports": { ".": "./index.js", "./jsx-runtime": "./jsx-runtime.js" } }',
  'node_modules/view/jsx-runtime.js':
    'exports.Fragment = "F"; exports.jsx = exports.jsxs = (tag, props) => [tag, props];',
  'node_modules/view/index.js': 'exports.h = (...parts) => parts; exports.Group = "G";',
  'src/lib/index.ts': 'export * from "./base.js"; export * from "./derived.js";',
  'src/lib/base.ts': `
    export class Base { kind() { return 'base'; } }
    export interface Shape { sides: number }
    export enum Colour { Red = 'red' }
    export enum Size { Small }
    export const enum Inlined { Seven = 7 }
    export let total = 0;
    export const add = () => ++total;
    export default 'default of base';`,
  'src/lib/derived.ts': 'import { Base } from "./index.js"; export class Derived extends Base {}',
  'src/lib/reader.ts': 'export const seen = (globalThis as any).setting;',
  'src/lib/barrel.ts': 'export * from "./aliases.js"; export type { Id as Key } from "./aliases.js";',
  'src/lib/aliases.ts': `
    import type { Base, Colour, Shape } from './base.js';
    export type Id = string;
    export type Role = 'admin' | Id;
    export type Brand = number & { brand: true };
    export type Ids = readonly Id[];
    export type Call = (id: Id) => void;
    export type Either = Base | Partial<Shape>;
    export type Maybe = Id | null;
    export type Relation<T> = T;
    export type Tint = Colour;
    export interface Callable { (): void }
    export const Level = { Low: 'low' };
    export type Level = 1 | 2;`,
  'src/cycle/index.ts': 'export * from "./billing.js";',
  'src/cycle/billing.ts': 'export * from "./taxes.js"; export * from "./prices.js";',
  'src/cycle/taxes.ts': 'export const VAT: number = 0.25;',
  'src/cycle/prices.ts': 'import { VAT } from "./index.js"; export const gross = (net: number) => net * (1 + VAT);',
  'src/lib/unused.ts': 'throw new Error("only its type is imported"); export class Unused {}',
};

export const COMMON: Samples = {
  'fields.ts': `
    const set: unknown[] = [];
    class Parent { set tracked(value: unknown) { set.push(value); } inherited = 'parent'; }
    class Child extends Parent {
      // @ts-ignore
      tracked = 1;
      bare?: number;
      declare hidden: number;
      // @ts-ignore
      inherited!: string;
      #secret = 2;
      static count = 3;
      constructor(public first: number, readonly second = 5) { super(); }
      get secret() { return this.#secret; }
    }
    export const run = () => { const child = new Child(4); return [Object.entries(child), set, child.secret, Child.count]; };`,
  'interop.ts': `
    import shout from 'callable';
    import * as whole from 'callable';
    import main, { named } from 'transpiled';
    import { kind } from 'dual';
    import path, { posix } from 'node:path';
    export const run = () => [shout('a'), typeof whole, typeof whole.default, main, named, kind, path.posix === posix];`,
  'bindings.ts': `
    import name, { count, bump } from 'live';
    import base, { total, add, Inlined } from './lib/base.js';
    import { Derived } from './lib/index.js';
    import { Unused } from './lib/unused.js';
    let unused: Unused;
    export const run = () => { bump(); add(); return [name, count, base, total, Inlined.Seven, new Derived().kind()]; };`,
  'dynamic.ts': `
    import { Base } from './lib/base.js';
    export async function run() {
      const module = await import('./lib/index.js');
      const name = 'dual';
      return [module.Base === Base, (await import(name)).kind, (await import('live')).default, 'require("x")'];
    }`,
  'syntax.ts': `#!/usr/bin/env node
    enum Flag { A = 1, B = A << 1, C = 'abc'.length }
    enum Flag { D = 8 }
    namespace Counter { export let count = 0; export const next = () => ++count; export namespace Inner { export const x = 1; } }
    abstract class Named { abstract name: string; }
    const arrow = <T,>(value: T) => value;
    export async function run() {
      const log: string[] = [];
      { using resource = { [Symbol.dispose]: () => log.push('disposed') }; log.push('used'); }
      Counter.next();
      return [Flag, Counter.count, Counter.Inner.x, <number>arrow(1), Named.name, arrow.name, log, { a: 1 } satisfies object];
    }`,
  'order.ts': `
    (globalThis as any).setting = 'set before the import, ü';
    import { seen } from './lib/reader.js';
    export const run = () => [seen ?? null];`,
  'markup.tsx': `
    import { h, Group } from 'view';
    export const run = () => <><a href="x&amp;y" {...{ id: 1 }}> two
      lines </a>{[1]}</>;`,
  'pragma.tsx': `/** @jsxRuntime classic */
    /** @jsx make */
    const make = (...parts: unknown[]) => ['made', ...parts];
    export const run = () => <b>text</b>;`,
};

export const ES_MODULES: Samples = {
  'barrel.ts': 'import { gross } from "./cycle/billing.js"; export const run = () => [gross(100)];',
  'meta.ts': `
    const { dirname } = import.meta;
    export const run = () => [import.meta.url, dirname, import.meta.resolve('dual'), import.meta.resolve('fs')];`,
  'waits.ts':
    'const late: number = await new Promise((resolve) => setImmediate(resolve, 3)); export const run = () => [late];',
};

export const STANDARD_DECORATORS: Samples = {
  'decorators.ts': `
    (Symbol as any).metadata ??= Symbol.for('Symbol.metadata');
    const log: unknown[] = [];
    const note = (label: string) => (log.push('made ' + label), (_: unknown, context: any) => {
      log.push([label, context.kind, String(context.name), context.static, context.private]);
      context.metadata[label] = true;
      context.addInitializer(() => void log.push('initialised ' + label));
    });
    const doubled = (method: any) => function (this: unknown, n: number) { return 2 * method.call(this, n); };
    const plusOne = () => (value: number) => value + 1;
    const tenfold = (target: any) => ({ get(this: unknown) { return 10 * target.get.call(this); } });
    const replaced = (original: any) => class extends original { isReplaced = true; };
    @note('class') @replaced
    export class Till {
      @note('field') @plusOne field = 1;
      @note('method') @doubled price(n: number) { return n; }
      @note('static') static make() { return new this(); }
      @tenfold accessor stock = 3;
      @note('private') #hidden() {}
    }
    export function run() {
      const till = Till.make() as any;
      return [till.price(21), till.field, till.stock, till.isReplaced, log, Object.keys((Till as any)[Symbol.metadata])];
    }`,
};

export const LEGACY_DECORATORS: Samples = {
  'decorators.ts': `
    const log: unknown[] = [];
    const note = (label: string) => (target: any, key?: string, third?: unknown) =>
      void log.push([label, typeof target, key, typeof third === 'object' ? Object.keys(third!) : third]);
    const doubled = (_: any, __: string, descriptor: PropertyDescriptor) => {
      const method = descriptor.value;
      descriptor.value = function (n: number) { return 2 * method.call(this, n); };
    };
    const upper = (target: any, key: string) =>
      void Object.defineProperty(target, key, { get() { return this._name; }, set(name) { this._name = name.toUpperCase(); } });
    const replaced = (original: any): any => class extends original { isReplaced = true; };
    @note('class') @replaced
    export class Till {
      @note('static') static make() { return new Till(0); }
      @note('field') bare!: string;
      @upper name = 'till';
      static kind = Till.name.length > 0;
      constructor(@note('parameter') public float: number) {}
      @note('method') @doubled price(@note('argument') n: number) { return n; }
      @note('getter') get open() { return true; }
    }
    @replaced
    class Inner extends Till { static make() { return new Inner(1); } }
    export function run() {
      const till = Till.make() as any;
      return [till.price(21), till.name, till.isReplaced, Object.keys(till), Till.kind, log, Inner.make().constructor === Inner];
    }`,
};

export const METADATA: Samples = {
  'metadata.ts': `
    import { Base, Colour, type Shape, Size } from './lib/base.js';
    const types: unknown[] = [];
    (Reflect as any).metadata = (key: string, value: any) => (_: unknown, member?: string) =>
      void types.push([member, key, Array.isArray(value) ? value.map((type) => type.name) : value?.name]);
    const mark = (..._: any[]) => {};
    @mark
    class Service {
      @mark text!: string;
      @mark maybe!: number | null;
      @mark shape!: Shape;
      @mark colour!: Colour;
      @mark size!: Size;
      @mark when!: Date;
      constructor(readonly base: Base, list: boolean[]) {}
      @mark async find(id: number) {}
    }
    export const run = () => types.filter(([member, key]: any) => member || key !== 'design:type').sort();`,
  'aliases.ts': `
    import type { Key, Role, Brand, Ids, Call, Either, Maybe, Tint, Callable, Relation } from './lib/barrel.js';
    import type * as all from './lib/barrel.js';
    import { Level as Rank } from './lib/barrel.js';
    import type { Base } from './lib/base.js';
    import type { Handle } from 'dual';
    const types: string[] = [];
    (Reflect as any).metadata = (key: string, list: any) => () =>
      void (key === 'design:paramtypes' && types.push(...list.map((type: any) => type.name)));
    const mark = (..._: any[]) => {};
    @mark
    class User {
      constructor(a: Key, b: Role, c: Brand, d: Ids, e: Call, f: Either, g: Maybe, h: Tint, i: Callable, j: all.Id, k: Rank, l: Base, m: Relation<Base>, n: Handle) {}
    }
    export const run = () => types;`,
};
