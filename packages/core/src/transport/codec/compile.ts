/** A function of these parameters, unless code generation is turned off in this process. */
export function compile<F>(parameters: string, body: string): F | undefined {
  try {
    return new Function(parameters, body) as F;
  } catch {
    return undefined;
  }
}
