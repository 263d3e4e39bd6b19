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
    signOut: open.mutation(async ({ ctx }) => {
      await ctx.caller.signOut();
      return ctx.caller.session();
    }),
  },
  live: read.subscription(({ ctx, signal }) => ctx.services.subscribe(signal)),
  frame: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.frame(input)),
  health: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('health', input)),
  processes: {
    list: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('processes.list', input)),
    // It changes nothing, but its input can be too long for a URL.
    pull: read.input(inputs.pull).mutation(({ ctx, input }) => ctx.services.pull(input)),
    moment: read.input(inputs.moment).query(({ ctx, input }) => ctx.services.moment(input.at)),
  },
  executors: {
    list: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('executors.list', input)),
    get: read.input(inputs.oneExecutor).query(({ ctx, input }) => ctx.services.query('executors.get', input)),
    whatIf: read.input(inputs.whatIf).query(({ ctx, input }) => ctx.services.query('executors.whatIf', input)),
    pause: control
      .input(inputs.byExecutor)
      .mutation(({ ctx, input }) => ctx.services.controlExecutor('executors.pause', input)),
    resume: control
      .input(inputs.byExecutor)
      .mutation(({ ctx, input }) => ctx.services.controlExecutor('executors.resume', input)),
    resize: control
      .input(inputs.resize)
      .mutation(({ ctx, input }) => ctx.services.controlExecutor('executors.resize', input)),
  },
  incidents: {
    list: read.input(inputs.incidents).query(({ ctx, input }) => ctx.services.query('incidents.list', input)),
  },
  history: {
    starts: read.input(inputs.starts).query(({ ctx, input }) => ctx.services.query('history.starts', input)),
    compare: read.input(inputs.compare).query(({ ctx, input }) => ctx.services.compare(input)),
    series: read.input(inputs.series).query(({ ctx, input }) => ctx.services.query('history.series', input)),
    latency: read.input(inputs.latency).query(({ ctx, input }) => ctx.services.query('history.latency', input)),
    timeline: read.input(inputs.timeline).query(({ ctx, input }) => ctx.services.query('history.timeline', input)),
    heap: read.input(inputs.heapHistory).query(({ ctx, input }) => ctx.services.query('history.heap', input)),
    chromeTrace: read
      .input(inputs.anyExecutor)
      .query(({ ctx, input }) => ctx.services.query('history.chromeTrace', input)),
  },
  tasks: {
    list: read.input(inputs.taskQuery).query(({ ctx, input }) => ctx.services.query('tasks.list', input)),
    get: read.input(inputs.taskById).query(({ ctx, input }) => ctx.services.query('tasks.get', input)),
    cancel: control.input(inputs.cancelTask).mutation(({ ctx, input }) => ctx.services.control('tasks.cancel', input)),
    retry: control.input(inputs.byId).mutation(({ ctx, input }) => ctx.services.control('tasks.retry', input)),
  },
  threads: {
    stalls: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('threads.stalls', input)),
    stack: control.input(inputs.byThread).mutation(({ ctx, input }) => ctx.services.control('threads.stack', input)),
    profile: control.input(inputs.profile).mutation(({ ctx, input }) => ctx.services.control('threads.profile', input)),
    allocations: control
      .input(inputs.profile)
      .mutation(({ ctx, input }) => ctx.services.control('threads.allocations', input)),
    heap: control.input(inputs.byThread).mutation(({ ctx, input }) => ctx.services.control('threads.heap', input)),
  },
  schedules: {
    list: read.input(inputs.anyExecutor).query(({ ctx, input }) => ctx.services.query('schedules.list', input)),
    create: control
      .input(inputs.createSchedule)
      .mutation(({ ctx, input }) => ctx.services.control('schedules.create', input)),
    cancel: control.input(inputs.byId).mutation(({ ctx, input }) => ctx.services.control('schedules.cancel', input)),
  },
  workloads: {
    list: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('workloads.list', input)),
    runs: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('workloads.runs', input)),
    submit: control.input(inputs.submit).mutation(({ ctx, input }) => ctx.services.control('workloads.submit', input)),
    stop: control.input(inputs.byId).mutation(({ ctx, input }) => ctx.services.control('workloads.stop', input)),
  },
  scenarios: {
    list: read.input(inputs.anySelection).query(({ ctx, input }) => ctx.services.query('scenarios.list', input)),
    start: control
      .input(inputs.startScenario)
      .mutation(({ ctx, input }) => ctx.services.control('scenarios.start', input)),
  },
  demo: {
    start: control.input(inputs.anyTarget).mutation(({ ctx, input }) => ctx.services.setDemo(true, input)),
    stop: control.input(inputs.anyTarget).mutation(({ ctx, input }) => ctx.services.setDemo(false, input)),
  },
});

/** The type of the monitor's API, for a tRPC client. */
export type AppRouter = typeof appRouter;
