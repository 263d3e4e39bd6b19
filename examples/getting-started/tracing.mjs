// tracing.mjs
import { register } from 'node:module';
import { isMainThread } from 'node:worker_threads';

if (isMainThread) {
  register('@opentelemetry/instrumentation/hook.mjs', import.meta.url);
  const { HttpInstrumentation } = await import('@opentelemetry/instrumentation-http');
  const { NodeSDK } = await import('@opentelemetry/sdk-node');
  new NodeSDK({ serviceName: 'primes', instrumentations: [new HttpInstrumentation()] }).start();
}
