export interface NumberRule {
  min?: number;
  max?: number;
  integer?: boolean;
  /** The field's unit, which may be typed after the number. A field in `ms` or `s` takes other units of time too. */
  unit?: string;
  /** Whether an empty field is fine. */
  optional?: boolean;
}

export type ParsedNumber = { value: number | undefined; error?: undefined } | { value?: undefined; error: string };

const MS_PER_UNIT = new Map([
  ['us', 0.001],
  ['μs', 0.001],
  ['ms', 1],
  ['s', 1000],
  ['sec', 1000],
  ['m', 60_000],
  ['min', 60_000],
  ['h', 3_600_000],
]);
const MULTIPLES = new Map([
  ['k', 1000],
  ['m', 1_000_000],
]);

/** The ways to write digits, each with the marks that group them. The first to match wins. */
const NOTATIONS: readonly { pattern: RegExp; grouping?: RegExp }[] = [
  { pattern: /^(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/ },
  { pattern: /^[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d+)?$/, grouping: /,/g },
  { pattern: /^[1-9]\d{0,2}([ _'’]\d{3})+([.,]\d+)?$/, grouping: /[ _'’]/g },
  { pattern: /^[1-9]\d{0,2}(\.\d{3})+(,\d+)?$/, grouping: /\./g },
  { pattern: /^\d*,\d+$/ },
];

const show = (value: number): string => value.toLocaleString('en-US', { maximumFractionDigits: 6 });

function scaleOf(suffix: string, unit = ''): number | undefined {
  const ownUnit = unit.toLowerCase();
  if (suffix === '' || suffix === ownUnit) return 1;
  const [typedMs, ownMs] = [MS_PER_UNIT.get(suffix), MS_PER_UNIT.get(ownUnit)];
  if (typedMs && ownMs) return typedMs / ownMs;
  return MULTIPLES.get(suffix.endsWith(ownUnit) ? suffix.slice(0, suffix.length - ownUnit.length).trim() : suffix);
}

/** Reads a number as people type or paste it, or says what is wrong with it. It never guesses. */
export function parseNumber(text: string, rule: NumberRule = {}): ParsedNumber {
  const typed = text
    .normalize('NFKC')
    .replace(/\p{Cf}/gu, '')
    .replace(/\s+/g, ' ')
    .trim()
    .toLowerCase();
  if (typed === '') return rule.optional ? { value: undefined } : { error: 'Enter a number.' };

  const [, sign, digits = '', suffix = ''] =
    /^([+−-]?) ?([\d.,][\d.,_'’ ]*?(?:e[+-]?\d+)?) ?([^\d.,_'’ ]\D*)?$/.exec(typed) ?? [];
  const notation = NOTATIONS.find(({ pattern }) => pattern.test(digits));
  const scale = scaleOf(suffix, rule.unit);
  if (!notation || scale === undefined) return { error: 'Enter a number, such as 250 or 10,000.' };

  // A dot before three digits groups thousands in much of the world.
  if (/^[1-9]\d{0,2}\.\d{3}$/.test(digits) && (rule.integer || digits.endsWith('0'))) {
    return { error: `${digits} could be ${digits.replace('.', '')} or ${Number(digits)}. Write the one you mean.` };
  }
  const plain = (notation.grouping ? digits.replace(notation.grouping, '') : digits).replace(',', '.');
  const size = scale === 1 ? Number(plain) : Number((Number(plain) * scale).toPrecision(15));
  return checkRange(sign === '-' || sign === '−' ? 0 - size : size, rule);
}

function checkRange(value: number, { min, max, integer, unit }: NumberRule): ParsedNumber {
  const suffix = unit ? ` ${unit}` : '';
  if (min !== undefined && value < min) return { error: `The least is ${show(min)}${suffix}.` };
  if (max !== undefined && value > max) return { error: `The most is ${show(max)}${suffix}.` };
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER) return { error: 'That number is too large.' };
  if (integer && !Number.isInteger(value)) return { error: 'Enter a whole number.' };
  return { value };
}
