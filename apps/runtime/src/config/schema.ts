import * as z from 'zod';
import { LIMITS } from '../limits.js';
import { sharedOptions } from '../options.js';
import { executorSchema } from './executor-kinds.js';
import { watchUrl } from './watch.js';

const text = z.string().trim().min(1);
const period = z.number().min(LIMITS.shortestPeriodMs);

const taskFile = z.preprocess(
  (entry) => (typeof entry === 'string' ? { file: entry } : entry),
  z.strictObject({ file: text, name: text.optional() }),
);

const schedule = z
  .strictObject({
    executor: text.optional(),
    task: text,
    args: z.array(z.unknown()).optional(),
    params: z.record(z.string(), z.unknown()).optional(),
    cron: text.optional(),
    timeZone: text.optional(),
    fixedRateMs: period.optional(),
    fixedDelayMs: period.optional(),
    delayMs: z.number().min(0).optional(),
    onFailure: z.enum(['stop', 'continue']).optional(),
  })
  .superRefine(({ cron, timeZone, fixedRateMs, fixedDelayMs, delayMs, onFailure }, context) => {
    const complain = (message: string, ...path: string[]): void => context.addIssue({ code: 'custom', message, path });
    const repeats = [cron, fixedRateMs, fixedDelayMs].filter((value) => value !== undefined).length;
    if (repeats > 1) complain('Give only one of cron, fixedRateMs and fixedDelayMs');
    if (repeats === 0 && delayMs === undefined)
      complain('Say when it runs: cron, fixedRateMs, fixedDelayMs or delayMs');
    if (repeats === 0 && onFailure) complain('It goes only with cron, fixedRateMs or fixedDelayMs', 'onFailure');
    if (cron === undefined && timeZone !== undefined) complain('It goes only with cron', 'timeZone');
    if (cron !== undefined && delayMs !== undefined) complain('It does not go with cron', 'delayMs');
  });

export const configSchema = z.strictObject({
  version: z
    .number()
    .pipe(z.literal(1, { error: 'This release of Forkline reads only version 1' }))
    .optional(),
  ...sharedOptions,
  controls: z.boolean().default(true),
  drainMs: z.number().min(0).default(20_000),
  tasks: z.array(taskFile).default([]),
  executors: z
    .array(executorSchema)
    .max(64)
    .superRefine((executors, context) => {
      for (const [index, { name }] of executors.entries()) {
        if (executors.findIndex((other) => other.name === name) === index) continue;
        context.addIssue({
          code: 'custom',
          message: `An earlier executor is named "${name}" too`,
          path: [index, 'name'],
        });
      }
    })
    .optional(),
  watch: z
    .preprocess((given) => (typeof given === 'string' ? [given] : given), z.array(watchUrl).max(1_000))
    .default([]),
  schedules: z.array(schedule).default([]),
});

export type Config = z.output<typeof configSchema>;
export type ScheduleConfig = z.output<typeof schedule>;
