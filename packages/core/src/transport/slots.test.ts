import { expect, test } from 'vitest';
import { FIRST_TICKET, GONE, State } from './slot-layout.js';
import { Slots } from './slots.js';

function queueOf(count: number) {
  const slots = Slots.create(8);
  const tickets = Array.from({ length: count }, (_, index) => FIRST_TICKET + index);
  for (const ticket of tickets) slots.publish(ticket);
  return { slots, tickets, places: tickets.map((ticket) => slots.slotOf(ticket)) };
}

test('tickets are claimed in order through the wrap-around, and revoked ones are passed', () => {
  const slots = Slots.create(8);
  for (let round = 0; round < 300; round++) {
    const tickets = [0, 1, 2].map((step) => (FIRST_TICKET + 3 * round + step) | 0);
    for (const ticket of tickets) slots.publish(ticket);
    expect([slots.hasMoreThan(2), slots.hasMoreThan(3), slots.revoke(tickets[1])]).toEqual([true, false, true]);
    const claimed = [1, 2, 3].map((thread) => slots.claim(slots.front(), thread));
    expect([...claimed, slots.front()]).toEqual([tickets[0] & 7, GONE, tickets[2] & 7, undefined]);
  }
  expect(slots.head()).toBeLessThan(0);
});

test('a claimed task names its thread and cannot be revoked', () => {
  const { slots, tickets, places } = queueOf(2);
  slots.claim(tickets[0], 1023);
  expect(places.map((slot) => slots.ownerOf(slot))).toEqual([1023, -1]);
  expect(tickets.map((ticket) => slots.revoke(ticket))).toEqual([false, true]);
  expect(slots.skipHoles()).toBe(FIRST_TICKET + 2);
});

test('of a start and a withdrawal, and of a finish and a termination, only the first counts', () => {
  const { slots, tickets } = queueOf(2);
  const [early, late] = [slots.claim(tickets[0], 1), slots.claim(tickets[1], 2)];
  expect([slots.withdraw(early), slots.begin(early, 5)]).toEqual([false, false]);
  expect([slots.begin(late, 5), slots.withdraw(late)]).toEqual([true, true]);
  expect([slots.finish(early, 1, 6), slots.markTerminating(early, 1)]).toEqual([true, false]);
  expect([slots.markTerminating(late, 2), slots.finish(late, 2, 6)]).toEqual([true, false]);
  expect([slots.stateOf(early), slots.stateOf(late)]).toEqual([State.Done, State.Terminating]);
});
