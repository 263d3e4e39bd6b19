import { ExportResultCode } from '@opentelemetry/core';
import { ConsoleSpanExporter, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import { complain, otlpSetting, setting } from './settings.js';

/** The SDK is silent when it cannot export. This says so once for each outage. */
function reportingFailures(exporter: SpanExporter): SpanExporter {
  let isFailing = false;
  return {
    export: (spans, done) =>
      exporter.export(spans, (result) => {
        const failed = result.code !== ExportResultCode.SUCCESS;
        if (failed && !isFailing) {
          const cause = result.error?.message || (result.error as NodeJS.ErrnoException | undefined)?.code;
          complain(`spans could not be exported over OTLP (${cause}). Check the endpoint and the collector.`);
        }
        isFailing = failed;
        done(result);
      }),
    shutdown: () => exporter.shutdown(),
  };
}

/** The exporter reads its endpoint, headers, timeout, compression and certificates from the environment by itself. */
async function otlpExporter(): Promise<SpanExporter | undefined> {
  const [endpointName, endpoint] = otlpSetting('ENDPOINT') ?? [];
  if (endpoint && !(/^https?:\/\//i.test(endpoint) && URL.canParse(endpoint))) {
    complain(`${endpointName} is no http:// or https:// URL, so no spans are exported. Try http://localhost:4318.`);
    return undefined;
  }
  const [protocolName, protocol] = otlpSetting('PROTOCOL') ?? ['', 'http/protobuf'];
  switch (protocol.toLowerCase()) {
    case 'http/protobuf':
      return reportingFailures(new (await import('@opentelemetry/exporter-trace-otlp-proto')).OTLPTraceExporter());
    case 'http/json':
      return reportingFailures(new (await import('@opentelemetry/exporter-trace-otlp-http')).OTLPTraceExporter());
    default:
      complain(
        `${protocolName} is "${protocol}", which is not supported, so no spans are exported. ` +
          "Use http/protobuf or http/json, with the collector's HTTP port (usually 4318).",
      );
      return undefined;
  }
}

/** The exporters that the environment asks for: by default OTLP if it names an endpoint, and else none. */
export async function exportersFromEnvironment(): Promise<SpanExporter[]> {
  const wanted = setting('OTEL_TRACES_EXPORTER') ?? (otlpSetting('ENDPOINT') ? 'otlp' : 'none');
  const exporters: (SpanExporter | undefined)[] = [];
  for (const name of new Set(wanted.toLowerCase().match(/[^\s,]+/g))) {
    if (name === 'otlp') exporters.push(await otlpExporter());
    else if (name === 'console') exporters.push(new ConsoleSpanExporter());
    else if (name !== 'none') {
      complain(`OTEL_TRACES_EXPORTER names "${name}", which is not supported. Use otlp, console or none.`);
    }
  }
  return exporters.filter((exporter) => exporter !== undefined);
}
