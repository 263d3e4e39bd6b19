import { accessSync, constants } from 'node:fs';
import { type ExportResult, ExportResultCode } from '@opentelemetry/core';
import { ConsoleSpanExporter, type SpanExporter } from '@opentelemetry/sdk-trace-base';
import { checkPairs, choice, complain, otlpNames, setting, timeout } from './settings.js';

export type ExporterName = 'otlp' | 'console';

const DEFAULT_TIMEOUT_MS = 10_000;
/** At exit the SDK hands over every batch at once, and its exporter would refuse those past its own limit. */
const MOST_REQUESTS = 30;
const TLS_FILES = ['CERTIFICATE', 'CLIENT_CERTIFICATE', 'CLIENT_KEY'];

/** Sends batches a few at a time. The SDK is silent when it cannot export, so this says so once for each outage. */
function paced(exporter: SpanExporter): SpanExporter {
  const lanes = Array.from({ length: MOST_REQUESTS }, () => Promise.resolve());
  let batches = 0;
  let isFailing = false;
  const report = ({ code, error }: ExportResult): void => {
    const failed = code !== ExportResultCode.SUCCESS;
    if (failed && !isFailing) {
      const cause = error?.message || (error as NodeJS.ErrnoException | undefined)?.code;
      complain(`spans could not be exported over OTLP (${cause}). Check the endpoint and the collector.`);
    }
    isFailing = failed;
  };
  return {
    export(spans, done) {
      const lane = batches++ % MOST_REQUESTS;
      lanes[lane] = lanes[lane]
        .then(() => new Promise<ExportResult>((resolve) => exporter.export(spans, resolve)))
        .catch((error: Error) => ({ code: ExportResultCode.FAILED, error }))
        .then((result) => {
          report(result);
          done(result);
        });
    },
    async shutdown() {
      await Promise.all(lanes);
      await exporter.shutdown();
    },
  };
}

/** Where spans go: `undefined` for the exporter's default, and `null` if the variable is no URL. */
function endpoint(): string | undefined | null {
  const [forTraces, general] = otlpNames('ENDPOINT');
  const name = setting(forTraces) ? forTraces : general;
  const text = setting(name);
  if (text === undefined) return undefined;
  if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) {
    complain(`${name} is no http:// or https:// URL, so no spans are exported. Try http://localhost:4318.`);
    return null;
  }
  const url = new URL(text);
  if (name === general) url.pathname = url.pathname.replace(/\/?$/, '/v1/traces');
  return url.href;
}

/** The exporter reads headers and TLS files from the environment by itself, and is silent about those that are wrong. */
function checkCredentials(): void {
  for (const name of otlpNames('HEADERS'))
    checkPairs(name, /^[\w!#$%&'*+.^`|~-]+\s*=[^;]+$/, 'it is not sent as given');
  for (const name of TLS_FILES.flatMap(otlpNames).filter(setting)) {
    try {
      accessSync(process.env[name] as string, constants.R_OK);
    } catch (error) {
      complain(`${name} cannot be read, so it is ignored (${(error as Error).message}). Give the path of a PEM file.`);
    }
  }
}

async function otlpExporter(): Promise<SpanExporter | undefined> {
  const url = endpoint();
  if (url === null) return undefined;
  // No other protocol is tried in its place, because the endpoint is then a gRPC port.
  const protocolName = otlpNames('PROTOCOL').find(setting);
  if (protocolName && setting(protocolName)?.toLowerCase() === 'grpc') {
    complain(
      `${protocolName} is "grpc", which is not supported, so no spans are exported. ` +
        "Use http/protobuf or http/json, with the collector's HTTP port (usually 4318).",
    );
    return undefined;
  }
  checkCredentials();
  const { OTLPTraceExporter } =
    choice(otlpNames('PROTOCOL'), ['http/protobuf', 'http/json']) === 'http/json'
      ? await import('@opentelemetry/exporter-trace-otlp-http')
      : await import('@opentelemetry/exporter-trace-otlp-proto');
  type Options = NonNullable<ConstructorParameters<typeof OTLPTraceExporter>[0]>;
  return paced(
    new OTLPTraceExporter({
      url,
      timeoutMillis: timeout(otlpNames('TIMEOUT')) ?? DEFAULT_TIMEOUT_MS,
      compression: (choice(otlpNames('COMPRESSION'), ['gzip', 'none']) ?? 'none') as Options['compression'],
      concurrencyLimit: Infinity,
    }),
  );
}

/** The exporters of these names that can be made. */
export async function createExporters(names: ExporterName[]): Promise<SpanExporter[]> {
  const made = await Promise.all(names.map((name) => (name === 'otlp' ? otlpExporter() : new ConsoleSpanExporter())));
  return made.filter((exporter) => exporter !== undefined);
}
