import { clearInterval, setInterval } from 'node:timers';
import type { OutageFacts } from '@forkline/core/observe';
import { Alarm, now } from '@forkline/core/support';
import type { RedisUnavailableError } from '../errors.js';
import { retryDelayMs } from '../redis/client.js';
import { describeOutage, isRefused, unavailable } from '../redis/problems.js';
import type { Settings } from './options.js';
import { Session } from './session.js';

const TICK_MS = 500;

export interface SessionUser {
  /** Runs for as long as the session does, and calls `onReady` once it has caught up with what it missed. */
  follow(session: Session, onReady: () => void): Promise<void>;
  /** Called twice a second, and whenever a session becomes ready or ends. */
  tick(): void;
}

/** Keeps a session open, by starting a new one whenever the last ends. */
export class Reconnector {
  /** Set while there is one that is ready. */
  session: Session | undefined;
  isClosed = false;
  readonly #settings: Settings;
  readonly #user: SessionUser;
  readonly #ticker: NodeJS.Timeout;
  #latest: Session | undefined;
  #retry: Alarm | undefined;
  #failures = 0;
  #lastError: Error | undefined;
  #downAt = now();

  constructor(settings: Settings, user: SessionUser) {
    this.#settings = settings;
    this.#user = user;
    this.#ticker = setInterval(() => user.tick(), TICK_MS).unref();
    void this.#connect();
  }

  /** Pending work keeps the process alive, and nothing else does. */
  keepAlive(isNeeded: boolean): void {
    if (isNeeded) this.#ticker.ref();
    else this.#ticker.unref();
  }

  /** Whether Redis has been down for `limitMs`, counted from `since` if that is later. */
  hasBeenDown(limitMs: number, since = 0): boolean {
    return this.session === undefined && now() - Math.max(this.#downAt, since) >= limitMs;
  }

  /** Whether something that has waited for a connection since `since` should give up. */
  shouldGiveUp(since: number): boolean {
    return this.hasBeenDown(isRefused(this.#lastError) ? 0 : this.#settings.connectTimeoutMs, since);
  }

  get outage(): OutageFacts | undefined {
    const consequence = `The tasks of "${this.#settings.keys.queue}" wait.`;
    return this.session ? undefined : describeOutage(this.#settings, this.#lastError, consequence);
  }

  error(consequence: string): RedisUnavailableError {
    return unavailable(this.#settings, this.#lastError, consequence);
  }

  close(): void {
    this.isClosed = true;
    clearInterval(this.#ticker);
    this.#retry?.cancel();
    this.#latest?.end();
  }

  async #connect(): Promise<void> {
    const session = new Session(this.#settings, (error) => this.#ended(error));
    this.#latest = session;
    try {
      await session.connect();
      await this.#user.follow(session, () => {
        this.session = session;
        this.#failures = 0;
        this.#lastError = undefined;
        this.#user.tick();
      });
    } catch (error) {
      session.end(error as Error);
    }
  }

  #ended(error: Error | undefined): void {
    if (this.session) this.#downAt = now();
    this.session = undefined;
    this.#lastError = error;
    if (this.isClosed) return;
    this.#retry = new Alarm(retryDelayMs(this.#failures++), () => void this.#connect()).unref();
    this.#user.tick();
  }
}
