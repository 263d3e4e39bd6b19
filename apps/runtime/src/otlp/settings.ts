// Reads `OTEL_*` variables by the rules of the OpenTelemetry specification: an empty value is not set, words have any
// letter case, and a value that is not valid is reported and then treated as not set.

/** The largest integer that the specification asks for, which is also the longest delay of a timer. */
const LARGEST = 2 ** 31 - 1;

/** Tracing that is set up wrongly is reported, and never keeps tasks from running. */
export function complain(sentence: string): void {
  process.stderr.write(`forkline: ${sentence}\n`);
}

export function setting(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** The names of an OTLP setting. The one for traces goes before the general one. */
export function otlpNames(suffix: string): string[] {
  return [`OTEL_EXPORTER_OTLP_TRACES_${suffix}`, `OTEL_EXPORTER_OTLP_${suffix}`];
}

/** What `parse` makes of the first of `names` that it accepts. */
function parsed<T>(names: string[], expected: string, parse: (text: string) => T | undefined): T | undefined {
  for (const name of names) {
    const text = setting(name);
    if (text === undefined) continue;
    const value = parse(text);
    if (value !== undefined) return value;
    complain(`${name} is "${text}", which is not supported, so it is ignored. Use ${expected}.`);
  }
  return undefined;
}

function either(words: readonly string[]): string {
  return `${words.slice(0, -1).join(', ')} or ${words.at(-1)}`;
}

export function choice<T extends string>(names: string[], words: readonly T[]): T | undefined {
  return parsed(names, either(words), (text) => words.find((word) => word === text.toLowerCase()));
}

/** The known words of a list, each once, or `undefined` if it has none. */
export function choices<T extends string>(name: string, words: readonly T[]): T[] | undefined {
  const given = new Set(
    setting(name)
      ?.toLowerCase()
      .match(/[^\s,]+/g),
  );
  const known = words.filter((word) => given.delete(word));
  for (const word of given) {
    complain(`${name} names "${word}", which is not supported, so it is ignored. Use ${either(words)}.`);
  }
  return known.length > 0 ? known : undefined;
}

export function integer(names: string[], least: number = 0): number | undefined {
  return parsed(names, `a whole number from ${least}, with no unit`, (text) =>
    /^\+?\d+$/.test(text) && Number(text) >= least ? Math.min(Number(text), LARGEST) : undefined,
  );
}

/** Milliseconds, where 0 means no limit. */
export function timeout(names: string[]): number | undefined {
  const ms = integer(names);
  return ms === 0 ? LARGEST : ms;
}

export function ratio(name: string): number | undefined {
  return parsed([name], 'a number from 0 to 1, such as 0.25', (text) =>
    Number(text) >= 0 && Number(text) <= 1 ? Number(text) : undefined,
  );
}

/** The SDK reads lists of `key=value` by itself, and is silent about what it drops. The values may be secrets. */
export function checkPairs(name: string, shape: RegExp, consequence: string): void {
  const isValid = (pair: string): boolean => {
    try {
      decodeURIComponent(pair);
      return pair.trim() === '' || shape.test(pair.trim());
    } catch {
      return false;
    }
  };
  const index =
    setting(name)
      ?.split(',')
      .findIndex((pair) => !isValid(pair)) ?? -1;
  if (index < 0) return;
  complain(
    `entry ${index + 1} of ${name} is not valid, so ${consequence}. Use key=value, with % , ; = percent-encoded.`,
  );
}
