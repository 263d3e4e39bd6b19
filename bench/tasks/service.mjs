// The work of the `service` suite's HTTP service.
import { marked } from 'marked';

export const render = (markdown) => marked.parse(markdown);

/** Each customer's orders, the largest first, with what they come to. */
export function report(orders) {
  const customers = new Map();
  for (const { id, customer, quantity, price, tags, address } of orders) {
    if (!customers.has(customer)) customers.set(customer, { customer, city: address.city, total: 0, lines: [] });
    const entry = customers.get(customer);
    entry.total += quantity * price;
    entry.lines.push({ id, amount: (quantity * price).toFixed(2), labels: tags.join(', ').toUpperCase() });
  }
  for (const { lines } of customers.values()) lines.sort((a, b) => b.amount - a.amount);
  return [...customers.values()].sort((a, b) => a.customer.localeCompare(b.customer, 'en', { numeric: true }));
}
