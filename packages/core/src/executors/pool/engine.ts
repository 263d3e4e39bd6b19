import type { WorkerLostError } from '../../errors.js';
import { packageFile } from '../../support/package-file.js';
import { Meters } from '../../telemetry/meters.js';
import { Registration } from '../../telemetry/registry.js';
import type { AbstractExecutorService } from '../service/abstract-executor-service.js';
import { Admission } from './admission.js';
import { Catalog } from './catalog.js';
import { Collector } from './collector.js';
import { Dispatcher } from './dispatcher.js';
import { Intake } from './intake.js';
import { Interrupter } from './interrupter.js';
import type { Job, JobOwner } from './job.js';
import { JobQueue } from './job-queue.js';
import { Lifecycle } from './lifecycle.js';
import { OpenStreams } from './open-streams.js';
import type { PluginFactory, PoolPlugin } from './plugin.js';
import { Poller, type PollSource } from './poller.js';
import { createPoolMemory } from './pool-memory.js';
import type { PoolThread } from './pool-thread.js';
import { PoolProbe } from './probe.js';
import type { Settings } from './settings.js';
import { Settlement } from './settlement.js';
import { Supervisor } from './supervisor.js';
import { ThreadSet } from './thread-set.js';

/** The parts of a pool that its executor calls. No part knows of this record. */
export interface Engine {
  readonly settings: Settings;
  readonly meters: Meters;
  readonly registration: Registration;
  readonly owner: JobOwner;
  readonly threads: ThreadSet;
  readonly queue: Pick<JobQueue, 'inStartOrder'>;
  readonly intake: Intake;
  readonly admission: Admission;
  readonly supervisor: Pick<Supervisor, 'prestart' | 'taskQueued'>;
  readonly lifecycle: Lifecycle;
  readonly probe: PoolProbe;
  readonly streams: OpenStreams;
  readonly poller: Pick<Poller, 'keepAlive'>;
}

/** Builds a pool from the bottom up. Each part is given the earlier ones that it needs, and tells later ones by callback. */
export function createEngine(executor: AbstractExecutorService, settings: Settings, plugIn?: PluginFactory): Engine {
  // Throws here, and not in the first task, if a bundler has lost the file.
  packageFile('worker.cjs');
  const meters = new Meters();
  const memory = createPoolMemory(settings);
  const { slots, busy } = memory;
  const threads = new ThreadSet();
  const catalog = new Catalog(threads);
  const dispatcher: Dispatcher = new Dispatcher(
    { memory, settings, threads, catalog },
    (ticket) => plugin.isReserved?.(ticket) === true,
  );
  const queue = new JobQueue(settings, dispatcher);
  const streams = new OpenStreams(queue);
  const supervisor: Supervisor = new Supervisor(
    { settings, meters, memory, threads, catalog, queue },
    {
      boot: (index) => plugin.boot?.(index),
      message: (thread, message) =>
        message.type === 'task' ? collector.takeNote(thread, message) : plugin.message?.(thread, message),
      endWaits(thread) {
        memory.parking.wake(thread.index);
        for (const job of dispatcher.jobsOf(thread.index)) slots.nudge(dispatcher.slotOf(job));
        plugin.endWaits?.(thread);
      },
      ended: threadEnded,
      lost: (loss) => registration.tell((observer) => observer.threadLost?.(registration, loss)),
      removed(thread) {
        if (thread.wasRetired) plugin.threadRetired?.();
        poller.kick();
      },
      expectsWork: () => plugin.expectsWork?.() === true,
      cannotStart: (error) => lifecycle.failWaiting(error),
    },
  );
  const interrupter = new Interrupter({ settings, slots, threads, supervisor }, () => plugin);
  const plugin: PoolPlugin = plugIn?.({ settings, threads, catalog, dispatcher, supervisor, interrupter }) ?? {};
  const collector = new Collector({ settings, slots, threads, catalog, queue, interrupter });
  const poller = new Poller(pollSource(), memory.notifier, settings);
  const probe = new PoolProbe(executor, meters, {
    settings,
    slots,
    busy,
    threads,
    queue,
    supervisor,
    collector,
    plugin,
  });
  const registration = new Registration(settings.name, probe);
  const owner = new Settlement({ settings, slots, queue, collector, interrupter, poller, registration, plugin });
  const intake = new Intake(queue, owner, registration, (job) => {
    if (!job.extras?.thread) supervisor.taskQueued();
    poller.kick();
  });
  const admission = new Admission({ executor, settings, meters, queue, intake, collector, poller, plugin });
  const lifecycle: Lifecycle = new Lifecycle({
    executor,
    settings,
    threads,
    queue,
    supervisor,
    interrupter,
    collector,
    poller,
    registration,
    plugin,
  });
  return {
    settings,
    meters,
    registration,
    owner,
    threads,
    queue,
    intake,
    admission,
    supervisor,
    lifecycle,
    probe,
    streams,
    poller,
  };

  /** Settles what an ended thread held, and returns the jobs that were lost with it. */
  function threadEnded(thread: PoolThread, error: WorkerLostError): Job[] {
    busy.leave(thread.index);
    collector.readFinished(thread);
    const root = plugin.threadEnded?.(thread, error);
    root?.tracing?.threadLost(thread.threadId);
    const lost = collector.readLost(thread, error);
    memory.parking.evict(thread.index);
    collector.settle();
    return root && !lost.includes(root) ? [...lost, root] : lost;
  }

  function pollSource(): PollSource {
    return {
      drain() {
        dispatcher.endBurst();
        const any = collector.drain();
        lifecycle.terminateIfDone();
        return any;
      },
      isBusy: () => lifecycle.isBusy(),
      awaitsReader: () => streams.areAllThatIsLeft,
      unclaimed: () => dispatcher.unclaimed,
      last: collector.last,
      tick() {
        catalog.sweep(dispatcher.unclaimed === 0 && plugin.isBusy?.() === true);
        collector.readReportCells();
        // A thread that was woken for a task may be held up by a timer that an earlier task left, so ask another.
        if (dispatcher.unclaimed > 0) memory.parking.wakeOne();
      },
    };
  }
}
