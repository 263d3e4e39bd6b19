import { describe, expect, test } from 'vitest';
import { CopyOnWriteList, StampedLock } from '../sync.js';
import { SHARE } from '../transport/codec/shared.js';
import type { SharedObject } from './shared-object.js';
import { Signal } from './signal.js';

/** Moves the version of `object` on to `version`. Its word is the one that two writes raise by the same amount. */
function skipTo(version: number, object: SharedObject, write: () => unknown) {
  const [buffer] = object[SHARE]()[1] as [SharedArrayBuffer];
  const words = new Int32Array(buffer);
  const [first, second, third] = [0, 1, 2].map(() => {
    write();
    return words.slice();
  });
  const isVersion = (at) => second[at] > first[at] && third[at] - second[at] === second[at] - first[at];
  const found = [...words.keys()].filter(isVersion);
  expect(found).toHaveLength(1);
  words[found[0]] = version;
}

describe.each([
  ['turns negative', 2 ** 31 - 4],
  ['comes back to zero', -4],
])('when its counter %s', (_, start) => {
  test('a lock still tells fresh stamps from stale ones', () => {
    const lock = new StampedLock();
    skipTo(start, lock, () => lock.withWriteLockSync(() => {}));
    for (let round = 0; round < 4; round++) {
      const before = lock.tryOptimisticRead();
      const write = lock.tryConvertToWriteLock(before);
      expect([lock.validate(before), lock.validate(write), lock.tryOptimisticRead()]).toEqual([false, true, 0]);
      const after = lock.tryConvertToOptimisticRead(write);
      expect([lock.isWriteLocked(), lock.validate(after), after]).toEqual([false, true, lock.tryOptimisticRead()]);
    }
  });

  test('a copy-on-write list still shows each write', () => {
    const list = new CopyOnWriteList<number>([], { maxBytes: 256 });
    skipTo(start, list, () => list.clear());
    for (let item = 0; item < 8; item++) {
      list.add(item);
      expect([list.size(), list.get(item)]).toEqual([item + 1, item]);
    }
  });

  test('a signal still wakes its sleeper, and only when it is raised', async () => {
    const signal = new Signal(new Int32Array(new SharedArrayBuffer(4)).fill(start), 0);
    for (let round = 0; round < 4; round++) {
      const word = signal.arm();
      const sleep = signal.listen(word);
      signal.wake();
      await expect(sleep).resolves.toBeUndefined();
      expect(signal.listen(word)).toBeUndefined();
    }
  });
});
