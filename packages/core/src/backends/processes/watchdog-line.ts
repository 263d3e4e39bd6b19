import type { Socket } from 'node:net';
import type { ChildInspection, InspectorReply } from '../../telemetry/facts.js';
import { type FromWatchdog, jsonLines, type ToWatchdog } from '../../transport/pipes/messages.js';
import { Inlet } from './inlet.js';

export type WatchdogNews = Exclude<FromWatchdog, { type: 'inspected' }>;

/** The pool's way to the second thread of a child. */
export class WatchdogLine {
  readonly inlet: Inlet;
  readonly #socket: Socket;
  readonly #waiting = new Map<number, (reply: InspectorReply) => void>();
  /** The open inspections, each by what tells it of the child's end. */
  readonly #inspections = new Set<() => void>();
  #lastId = 0;

  constructor(socket: Socket, hear: (news: WatchdogNews) => void) {
    this.#socket = socket;
    const take = jsonLines<FromWatchdog>((message) => {
      if (message.type !== 'inspected') return hear(message);
      this.#waiting.get(message.id)?.(message.reply);
      this.#waiting.delete(message.id);
    });
    this.inlet = new Inlet(socket, take);
  }

  post(message: ToWatchdog): void {
    this.#socket.write(`${JSON.stringify(message)}\n`);
  }

  inspect(onEnded: () => void): ChildInspection {
    const session = ++this.#lastId;
    this.#inspections.add(onEnded);
    return {
      send: (method, params) =>
        new Promise((resolve) => {
          this.#waiting.set(++this.#lastId, resolve);
          this.post({ type: 'inspect', session, id: this.#lastId, method, params });
        }),
      close: () => {
        this.#inspections.delete(onEnded);
        this.post({ type: 'disconnect', session });
      },
    };
  }

  /** Call when the child has exited. */
  close(): void {
    for (const onEnded of this.#inspections) onEnded();
  }
}
