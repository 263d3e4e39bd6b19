import { EventEmitter } from 'node:events';
import { expect, test } from 'vitest';

const secrets = new WeakMap();
const ID = Symbol('id');

/** What every way of copying values must do with instances. `thrown` copies a value that a task threw. */
export function testInstances(registerClass, copy: (value) => unknown, thrown: (value) => unknown) {
  class Account {
    #owner;
    constructor(owner?) {
      this.#owner = owner;
    }
    get owner() {
      return this.#owner;
    }
  }
  class Box extends Account {}
  registerClass(Box, { encode: (box) => box.owner, decode: (content) => new Box(content) });

  class Hidden {
    read() {
      return secrets.get(this);
    }
  }
  class ObjectId {
    [ID] = 7;
  }

  test('a registered class keeps its own properties, cycles and shared references', () => {
    class Node {
      set next(_) {
        throw new Error('a setter ran');
      }
    }
    registerClass(Node);
    const node = new Node();
    Object.defineProperties(node, { next: { value: node, enumerable: true }, unlisted: { value: [1] } });
    const box = new Box({ node });
    const after = {};
    const copied = copy([box, node, box, after, after]);
    expect(copied.map((value) => value.constructor)).toEqual([Box, Node, Box, Object, Object]);
    expect([copied[1].unlisted, Object.keys(copied[1])]).toEqual([[1], ['next']]);
    for (const same of [copied[0].owner.node, copied[1].next]) expect(same).toBe(copied[1]);
    expect([copied[2] === copied[0], copied[3] === copied[4]]).toEqual([true, true]);
  });

  test.each([
    [Map, [[1, 2]]],
    [Set, [1]],
    [Date, 5],
    [Array, 'item'],
    [Error, 'message'],
  ])('a registered subclass of %o keeps its contents and properties', (Base, contents) => {
    class Derived extends Base {}
    registerClass(Derived, { name: `Derived${Base.name}` });
    const value = Object.assign(new Derived(contents), { label: 'x' });
    const copied = copy(value);
    expect(copied).toStrictEqual(value);
    expect([copied.constructor, copied.label]).toEqual([Derived, 'x']);
  });

  test('URL and URLSearchParams cross as themselves', () => {
    const [url, query] = copy([new URL('https://a:b@example.com/ü?q=1#top'), new URLSearchParams('??a=1&a=+2')]);
    expect([url.constructor, url.href]).toEqual([URL, 'https://a:b@example.com/%C3%BC?q=1#top']);
    expect([query.constructor, ...query]).toEqual([URLSearchParams, ['?a', '1'], ['a', ' 2']]);
  });

  test.each([
    ['private fields', new Account('me')],
    ['a private field beside a public one', Object.assign(new Account('me'), { id: 1 })],
    ['state in a WeakMap', new Hidden()],
    ['state under a symbol', new ObjectId()],
    ['inherited data', Object.create({ retries: 3 })],
    ['Headers', new Headers({ a: 'b' })],
    ['a Request', new Request('https://example.com')],
    ['a subclass of a registered class', new (class Crate extends Box {})()],
    ['a subclass of URL', new (class Link extends URL {})('https://example.com')],
  ])('an instance is refused by its path: %s', (_, at) => {
    expect(() => copy({ at })).toThrow(/^value\.at is an? \w+, .*registerClass/);
  });

  test('an instance that loses nothing is a plain object, even an empty one', () => {
    class Filter {
      constructor(fields) {
        Object.assign(this, fields);
      }
      isEmpty() {
        return this.name === undefined;
      }
    }
    expect(copy([new Filter({}), new Filter({ name: 'a' })])).toStrictEqual([{}, { name: 'a' }]);
  });

  test('a class whose state is not in named properties needs encode and decode', () => {
    for (const Base of [Account, Hidden, ObjectId, EventEmitter, Uint8Array]) {
      class Partial extends Base {}
      registerClass(Partial);
      expect(() => copy(new Partial())).toThrow('Give registerClass the functions encode and decode');
    }
  });

  test('a state that cannot cross is blamed on its instance', () => {
    expect(() => copy([new Box({ run() {} })])).toThrow('value[0] is a Box, for which encode gives a function');
    const list = [];
    list.push(new Box(list));
    expect(() => copy(list[0])).toThrow('leads back to it');
  });

  test('an error keeps what its getters show of private fields, and describes what would be empty', () => {
    class HttpError extends Error {
      #status = 404;
      get status() {
        return this.#status;
      }
    }
    const shared = {};
    const parts = { account: new Account(), box: new Box(1), pair: [shared, shared] };
    const error = thrown(Object.assign(new HttpError('gone'), parts));
    expect([error.status, error.account, error.box.owner]).toEqual([404, '[an Account]', 1]);
    expect(error.pair[1]).toBe(error.pair[0]);
  });
}
