// The functions of the whole jobs. The plain code calls the same ones.

/** Takes a time that is proportional to `row.rounds`. */
export function score(row) {
  let hash = row.id;
  for (let round = 0; round < row.rounds; round++) hash = (Math.imul(hash ^ (hash >>> 15), 0x2c1b3c6d) + round) | 0;
  return hash + row.price;
}

export const scale = (number) => number * 2 + 1;

export const empty = () => new Map();

export function addLine(totals, line) {
  const { customer, cents } = JSON.parse(line);
  return totals.set(customer, (totals.get(customer) ?? 0) + cents);
}

export function merge(left, right) {
  for (const [customer, cents] of right) left.set(customer, (left.get(customer) ?? 0) + cents);
  return left;
}
