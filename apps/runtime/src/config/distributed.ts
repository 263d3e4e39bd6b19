import type { ExecutorService } from '@forkline/core';
import * as z from 'zod';

/** The executor checks the ranges itself, and names what is wrong. */
export const distributedOptions = z
  .strictObject({
    connection: z.union([z.string(), z.record(z.string(), z.unknown())], 'Expected a URL, or ioredis options'),
    prefix: z.string().trim(),
    retry: z.strictObject({
      attempts: z.int(),
      delayMs: z.int().optional(),
      backoff: z.enum(['exponential', 'fixed']).optional(),
    }),
    retention: z.strictObject({ ageMs: z.int(), count: z.int() }).partial(),
    queueCapacity: z.int(),
    connectTimeoutMs: z.number(),
    outageTimeoutMs: z.number(),
  })
  .partial();

type DistributedConfig = z.output<typeof distributedOptions> & { name: string };

export async function createDistributed(config: DistributedConfig): Promise<ExecutorService> {
  const connection = config.connection ?? process.env.FORKLINE_REDIS_URL;
  if (!connection) throw new Error('Say where Redis is: give "connection" a URL, or set FORKLINE_REDIS_URL.');
  // Loaded here, so that other configs work without BullMQ.
  const { DistributedExecutor } = await import('@forkline/bullmq');
  return new DistributedExecutor({ ...config, connection });
}
