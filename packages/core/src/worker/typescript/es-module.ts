import { types } from 'node:util';

export type Namespace = Record<string, unknown>;

/** A compiled module. It yields the specifier of each import, and is given the namespace. */
export type Body = (exports: Namespace) => Generator<string, void, object> | AsyncGenerator<string, void, object>;

/** Gives what a specifier names: a module for us to evaluate, or a namespace. */
export interface Importer {
  later(specifier: string): Promise<{ readonly found: object }>;
  now(specifier: string): object;
}

/** An ES module that we have compiled. It is evaluated once, however many import it at the same time. */
export class EsModule {
  readonly namespace: Namespace = Object.create(null, { [Symbol.toStringTag]: { value: 'Module' } });
  readonly #file: string;
  readonly #body: Body;
  readonly #importer: Importer;
  readonly #onFailure: () => void;
  readonly #importers = new Set<EsModule>();
  #hasStarted = false;
  /** Set while an evaluation that may wait is under way. */
  #evaluation: Promise<void> | undefined;
  /** The import that it waits for. Imports run one by one, so following these finds every cycle. */
  #awaited: EsModule | undefined;

  constructor(file: string, body: Body, importer: Importer, onFailure: () => void) {
    this.#file = file;
    this.#body = body;
    this.#importer = importer;
    this.#onFailure = onFailure;
  }

  async evaluate(): Promise<void> {
    if (!this.#hasStarted) {
      this.#hasStarted = true;
      this.#evaluation = this.#run().finally(() => {
        this.#evaluation = undefined;
      });
    }
    await this.#evaluation;
  }

  /** Evaluates it for `require`. In a cycle, a module is given as far as it has got. */
  evaluateNow(): Namespace {
    if (this.#hasStarted && !this.#evaluation) return this.namespace;
    if (this.#evaluation || types.isAsyncFunction(this.#body)) {
      const message = `${this.#file} has a top-level await or is still loading, so require() cannot load it. Use import.`;
      throw Object.assign(new Error(message), { code: 'ERR_REQUIRE_ASYNC_MODULE' });
    }
    this.#hasStarted = true;
    try {
      const steps = this.#body(this.namespace) as Generator<string, void, object>;
      for (let step = steps.next(); !step.done; ) {
        const found = this.#importer.now(step.value);
        if (found instanceof EsModule) found.#importers.add(this);
        step = steps.next(found instanceof EsModule ? found.evaluateNow() : found);
      }
      return this.namespace;
    } catch (error) {
      this.#fail();
      throw error;
    }
  }

  async #run(): Promise<void> {
    try {
      const steps = this.#body(this.namespace);
      for (let step = await steps.next(); !step.done; ) {
        const { found } = await this.#importer.later(step.value);
        if (found instanceof EsModule) await this.#await(found);
        step = await steps.next(found instanceof EsModule ? found.namespace : found);
      }
    } catch (error) {
      this.#fail();
      throw error;
    }
  }

  /** A module in a cycle with this one may have finished, but it holds a namespace that never will. */
  #fail(): void {
    const failed = new Set<EsModule>([this]);
    for (const module of failed) {
      module.#onFailure();
      for (const importer of module.#importers) failed.add(importer);
    }
  }

  async #await(dependency: EsModule): Promise<void> {
    dependency.#importers.add(this);
    for (let other: EsModule | undefined = dependency; other; other = other.#awaited) if (other === this) return;
    this.#awaited = dependency;
    try {
      await dependency.evaluate();
    } finally {
      this.#awaited = undefined;
    }
  }
}
