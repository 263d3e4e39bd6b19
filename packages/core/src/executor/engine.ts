import type { Outcome } from '../futures/future.js';
import type { ExecutorProbe, ThreadLoss } from '../telemetry/facts.js';
import { Meters } from '../telemetry/meters.js';
import { Registration } from '../telemetry/registry.js';
import type { AbstractExecutorService } from './abstract-executor-service.js';
import { Admission, type Admitting } from './admission.js';
import type { Affinities } from './affinities.js';
import type { Backend, BackendOwner } from './backend.js';
import { Intake } from './intake.js';
import type { Job } from './job.js';
import { JobQueue } from './job-queue.js';
import { Lifecycle } from './lifecycle.js';
import { OpenStreams } from './open-streams.js';
import { createProbe } from './probe.js';
import type { ExecutorSettings } from './settings.js';
import { Settlement } from './settlement.js';

/** Makes a back end, which must not call `owner` until its constructor has returned. */
export type BackendFactory<B extends Backend> = (owner: BackendOwner) => B;

/** The parts of an executor, each built from earlier ones, and the back end's way up to them. */
export class Engine<B extends Backend = Backend> implements BackendOwner {
  readonly errorSink: ExecutorSettings;
  readonly meters = new Meters();
  readonly backend: B;
  readonly queue: JobQueue;
  readonly affinities: Affinities;
  readonly streams: OpenStreams;
  readonly probe: ExecutorProbe;
  readonly registration: Registration;
  readonly intake: Intake;
  readonly admission: Admission;
  readonly lifecycle: Lifecycle;
  readonly #settlement: Settlement;

  constructor(executor: AbstractExecutorService & Admitting, settings: ExecutorSettings, create: BackendFactory<B>) {
    const { meters } = this;
    this.errorSink = settings;
    this.backend = create(this);
    const queue = new JobQueue(settings, this.backend);
    this.queue = queue;
    this.affinities = queue.affinities;
    this.streams = new OpenStreams(queue);
    this.probe = createProbe(executor, settings, meters, queue);
    const registration = new Registration(settings.name, this.probe);
    this.registration = registration;
    const intake = new Intake(settings, queue, registration);
    this.intake = intake;
    const settlement = new Settlement({ settings, queue, intake, registration });
    this.#settlement = settlement;
    this.admission = new Admission({ executor, settings, meters, queue, intake, settlement });
    this.lifecycle = new Lifecycle({ executor, settings, queue, settlement, registration });
  }

  get isShutdown(): boolean {
    return this.queue.isShutdown;
  }

  get isSettling(): boolean {
    return this.#settlement.isSettling;
  }

  get keyedSize(): number {
    return this.queue.keyed.size;
  }

  get isBusy(): boolean {
    return this.queue.isBusy;
  }

  get awaitsReader(): boolean {
    return this.streams.areAllThatIsLeft;
  }

  started(job: Job): void {
    this.#settlement.started(job);
  }

  done(job: Job, succeeded: boolean, result: unknown): void {
    this.#settlement.done(job, succeeded, result);
  }

  later(step: () => void): void {
    this.#settlement.later(step);
  }

  settle(): void {
    this.#settlement.settle();
  }

  fail(job: Job, error: unknown): void {
    this.#settlement.fail(job, error);
  }

  settled(job: Job, outcome: Outcome, result: unknown, interrupt: boolean): void {
    this.#settlement.settled(job, outcome, result, interrupt);
  }

  interrupt(job: Job): void {
    this.#settlement.interrupt(job);
  }

  whenStopped(job: Job, callback: () => void): void {
    this.#settlement.whenStopped(job, callback);
  }

  failWaiting(error: Error): void {
    this.lifecycle.failWaiting(error);
  }

  lost(loss: ThreadLoss): void {
    this.registration.tell((observer) => observer.threadLost?.(this.registration, loss));
  }

  review(): void {
    this.#settlement.settle();
    if (this.queue.isShutdown) this.lifecycle.terminateIfDone();
  }
}
