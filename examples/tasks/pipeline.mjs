import { createHash } from 'node:crypto';

/** Makes `count` orders. `put` waits whenever the consumers fall behind, so memory stays flat. */
export async function produce(orders, firstId, count) {
  for (let id = firstId; id < firstId + count; id++) await orders.put({ id, cents: id % 100 });
}

/** Signs orders until the queue is closed and empty, and returns how many it took. */
export async function consume(orders, revenue) {
  let taken = 0;
  for await (const order of orders) {
    createHash('sha256').update(JSON.stringify(order)).digest();
    revenue.addAndGet(order.cents);
    taken++;
  }
  return taken;
}
