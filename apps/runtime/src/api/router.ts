import { TRPCError } from '@trpc/server';
import * as inputs from './inputs.js';
import { control, open, read, router } from './trpc.js';

export const appRouter = router({
  session: {
    info: open.query(({ ctx }) => ctx.caller.session()),
    signIn: open.input(inputs.signIn).mutation(async ({ ctx, input }) => {
      if (await ctx.caller.signIn(input.token)) return ctx.caller.session();
      throw new TRPCError({ code: 'UNAUTHORIZED', message: 'That is not the token of this monitor.' });
    }),
    signOut: open.mutation(({ ctx }) => {
      ctx.caller.signOut();
      return ctx.caller.session();
    }),
  },
  live: read.subscription(({ ctx, signal }) => ctx.services.feed.subscribe(signal)),
  health: read.query(({ ctx }) => ctx.services.health.view()),
  executors: {
    list: read.query(({ ctx }) => ctx.services.executors.list()),
    get: read.input(inputs.byExecutor).query(({ ctx, input }) => ctx.services.executors.get(input.executor)),
    pause: control
      .input(inputs.byExecutor)
      .mutation(({ ctx, input }) => ctx.services.executors.setPaused(input.executor, true)),
    resume: control
      .input(inputs.byExecutor)
      .mutation(({ ctx, input }) => ctx.services.executors.setPaused(input.executor, false)),
    resize: control.input(inputs.resize).mutation(({ ctx, input }) => ctx.services.executors.resize(input)),
  },
  history: {
    series: read.input(inputs.series).query(({ ctx, input }) => ctx.services.history.series(input)),
    latency: read.input(inputs.latency).query(({ ctx, input }) => ctx.services.history.latency(input)),
    timeline: read.input(inputs.timeline).query(({ ctx, input }) => ctx.services.history.timeline(input)),
    chromeTrace: read
      .input(inputs.anyExecutor)
      .query(({ ctx, input }) => ctx.services.history.chromeTrace(input.executor)),
  },
  tasks: {
    list: read.input(inputs.taskQuery).query(({ ctx, input }) => ctx.services.tasks.list(input)),
    get: read.input(inputs.byId).query(({ ctx, input }) => ctx.services.tasks.get(input.id)),
    cancel: control
      .input(inputs.cancelTask)
      .mutation(({ ctx, input }) => ctx.services.tasks.cancel(input.id, input.interrupt)),
    retry: control.input(inputs.byId).mutation(({ ctx, input }) => ctx.services.tasks.retry(input.id)),
  },
  threads: {
    stack: control.input(inputs.byThread).mutation(({ ctx, input }) => ctx.services.threads.stack(input.threadId)),
    profile: control
      .input(inputs.profile)
      .mutation(({ ctx, input }) => ctx.services.threads.profile(input.threadId, input.durationMs)),
    heap: control.input(inputs.byThread).mutation(({ ctx, input }) => ctx.services.threads.heap(input.threadId)),
  },
  schedules: {
    list: read.input(inputs.anyExecutor).query(({ ctx, input }) => ctx.services.schedules.list(input.executor)),
    create: control.input(inputs.createSchedule).mutation(({ ctx, input }) => ctx.services.schedules.create(input)),
    cancel: control.input(inputs.byId).mutation(({ ctx, input }) => ctx.services.schedules.cancel(input.id)),
  },
  workloads: {
    list: read.query(({ ctx }) => ctx.services.catalog.list()),
    runs: read.query(({ ctx }) => ctx.services.runs.list()),
    submit: control.input(inputs.submit).mutation(({ ctx, input }) => ctx.services.runs.submit(input)),
    stop: control.input(inputs.byId).mutation(({ ctx, input }) => ctx.services.runs.stop(input.id)),
  },
  scenarios: {
    list: read.query(({ ctx }) => ctx.services.scenarios.list()),
    start: control
      .input(inputs.startScenario)
      .mutation(({ ctx, input }) => ctx.services.scenarios.start(input.scenario)),
  },
  demo: {
    start: control.mutation(({ ctx }) => {
      ctx.services.demo.start();
      return { demo: true };
    }),
    stop: control.mutation(({ ctx }) => {
      ctx.services.demo.stop();
      return { demo: false };
    }),
  },
});

/** The type of the monitor's API, for a tRPC client. */
export type AppRouter = typeof appRouter;
