/** An environment variable. As the OpenTelemetry specification says, an empty one is not set. */
export function setting(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

/** The name and value of an OTLP setting, for which the variable for traces goes before the general one. */
export function otlpSetting(suffix: string): [name: string, value: string] | undefined {
  for (const name of [`OTEL_EXPORTER_OTLP_TRACES_${suffix}`, `OTEL_EXPORTER_OTLP_${suffix}`]) {
    const value = setting(name);
    if (value) return [name, value];
  }
  return undefined;
}

/** Tracing that is set up wrongly is reported, and never keeps tasks from running. */
export function complain(sentence: string): void {
  process.stderr.write(`forkline: ${sentence}\n`);
}
