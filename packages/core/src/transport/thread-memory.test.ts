import { expect, test } from 'vitest';
import { EventBits, EventKind, ThreadMemory } from './thread-memory.js';

function bothEnds() {
  const main = ThreadMemory.create(4);
  return { main, worker: new ThreadMemory(main.buffer) };
}

test('a full ring of events is read in order, through the wrap-around', () => {
  const { main, worker } = bothEnds();
  const slots = [0, 1, 2, 3, 3, 2, 1, 0];
  for (let round = 0; round < 100; round++) {
    for (const slot of slots) worker.emit(EventKind.Done, slot);
    expect(main.hasEvents()).toBe(true);
    expect(slots.map(() => main.nextEvent() >> EventBits.SlotShift)).toEqual(slots);
    expect([main.nextEvent(), main.hasEvents()]).toEqual([-1, false]);
  }
});

test('requests taken out of turn free their room and leave the rest in order, through the wrap-around', () => {
  const { main, worker } = bothEnds();
  for (let round = 0; round < 100; round++) {
    const slots = [0, 1, 2, 3, 0, 1, 2, 3];
    const isRequest = (at: number) => at === round % 4 || at === 4 + (round % 3);
    for (const [at, slot] of slots.entries()) worker.emit(isRequest(at) ? EventKind.Request : EventKind.Done, slot);
    expect([main.takeRequest(), main.takeRequest(), main.takeRequest()]).toEqual([round % 4, round % 3, -1]);
    worker.emit(EventKind.Done, 3);
    const rest = [...slots.filter((_, at) => !isRequest(at)), 3];
    expect(main.hasEvents()).toBe(true);
    expect(rest.map(() => main.nextEvent() >> EventBits.SlotShift)).toEqual(rest);
    expect(main.nextEvent()).toBe(-1);
  }
});

test('a result never overlaps an unread one or the end of the memory, over all positions', () => {
  const { main, worker } = bothEnds();
  const unread: [position: number, bytes: number][] = [];
  let written = 0;
  for (let round = 0; written < 2 ** 32; round++) {
    const bytes = 4 * (1 + ((round * 104_729) % 250_000));
    const position = worker.reserveResult(bytes);
    if (position === undefined) {
      main.releaseResult(...unread.shift());
      continue;
    }
    const at = main.resultAt(position);
    const overlaps = unread.some(
      ([other, size]) => at < main.resultAt(other) + size && main.resultAt(other) < at + bytes,
    );
    expect(overlaps || at + bytes > main.buffer.byteLength).toBe(false);
    unread.push([position, bytes]);
    written += bytes;
  }
});
