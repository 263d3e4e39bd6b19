// The two ends of each contender. Every consumer adds up what it gets and checks the order, and returns the sum.
import { receiveMessageOnPort } from 'node:worker_threads';

const makers = { number: (index) => index, object: (index) => ({ id: index, kind: 'job' }) };

function tally() {
  let next = 0;
  let sum = 0;
  return (item) => {
    const id = typeof item === 'number' ? item : item.id;
    if (id !== next++) throw new Error(`item ${id} came in place ${next - 1}`);
    sum += id;
    return sum;
  };
}

export function putSync(queue, shape, count) {
  const make = makers[shape];
  for (let index = 0; index < count; index++) queue.putSync(make(index));
}

export function takeSync(queue, count) {
  const add = tally();
  let sum = 0;
  for (let index = 0; index < count; index++) sum = add(queue.takeSync());
  return sum;
}

export async function put(queue, shape, count) {
  const make = makers[shape];
  for (let index = 0; index < count; index++) await queue.put(make(index));
}

export async function take(queue, count) {
  const add = tally();
  let sum = 0;
  for (let index = 0; index < count; index++) sum = add(await queue.take());
  return sum;
}

export function post(port, shape, count) {
  const make = makers[shape];
  for (let index = 0; index < count; index++) port.postMessage(make(index));
}

export function listen(port, count) {
  const add = tally();
  let left = count;
  return new Promise((resolve) => {
    port.on('message', (item) => {
      const sum = add(item);
      if (--left > 0) return;
      port.close();
      resolve(sum);
    });
  });
}

export function receive(port, count) {
  const add = tally();
  let sum = 0;
  for (let left = count; left > 0; ) {
    const received = receiveMessageOnPort(port);
    if (!received) continue;
    sum = add(received.message);
    left--;
  }
  port.close();
  return sum;
}
