import { type MessagePort, receiveMessageOnPort } from 'node:worker_threads';
import { SerializationError } from '../errors.js';
import type { TaskFunction } from '../tasks/task.js';
import type { SharedLookup } from '../transport/codec/decoder.js';
import { type Parcel, postParcel } from '../transport/codec/parcel.js';
import type { SharedBuffers } from '../transport/codec/shared.js';
import type { FromWorker, SharingMessage, TaskNote, ToWorker } from '../transport/messages.js';
import type { ThreadMemory } from '../transport/thread-memory.js';
import { readToWorker, writeFromWorker } from '../transport/wire.js';

import { HostLine } from './host-line.js';

/** The main thread's answer to a request: what the slot could not hold, or why that cannot be sent. */
export type Answer = Partial<Parcel> | SerializationError;

/** A thread's end of its message channel, and what it has been told over it. */
export class Link implements SharedLookup {
  onAnswer: (slot: number, answer: Answer) => void = () => {};
  onInterrupt: (slot: number) => void = () => {};
  onSharing: (message: SharingMessage) => void = () => {};
  /** Whether the thread has printed or called its host since its last result, which must not overtake that. */
  hasSpoken = false;
  /** Set when {@link get} finds nothing. */
  hasMissed = false;
  readonly host = new HostLine((message) => {
    this.hasSpoken = true;
    postParcel(this.#port, message, message.type === 'call' ? message.parcel : {});
    this.#memory.countPosted();
  });
  readonly #port: MessagePort;
  readonly #memory: ThreadMemory;
  readonly #functions = new Map<number, TaskFunction>();
  readonly #shared: SharedBuffers = new Map();

  constructor(port: MessagePort, memory: ThreadMemory) {
    this.#memory = memory;
    this.#port = port;
    port.on('message', (data) => this.#receive(readToWorker(data)));
  }

  post(message: FromWorker): void {
    this.#port.postMessage(message);
    this.#memory.countPosted();
  }

  note(slot: number, serial: number, note: TaskNote): void {
    const message: FromWorker = { type: 'task', slot, serial, note };
    postParcel(this.#port, writeFromWorker(message), 'parcel' in note ? note.parcel : {});
    this.#memory.countPosted();
  }

  functionOf(id: number): TaskFunction {
    if (!this.#functions.has(id)) this.drain();
    return this.#functions.get(id) as TaskFunction;
  }

  get(id: number): SharedArrayBuffer | undefined {
    if (!this.#shared.has(id)) this.drain();
    this.hasMissed ||= !this.#shared.has(id);
    return this.#shared.get(id);
  }

  /** As `get`, without reading new messages. */
  peek(id: number): SharedArrayBuffer | undefined {
    return this.#shared.get(id);
  }

  /** Reads the waiting messages now, without a turn of the event loop. Returns whether there were any. */
  drain(): boolean {
    let any = false;
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      this.#receive(readToWorker(next.message));
      any = true;
    }
    return any;
  }

  #receive(message: ToWorker): void {
    switch (message.type) {
      case 'function':
        this.#functions.set(message.fn.id, message.fn);
        break;
      case 'share':
        this.#shared.set(message.id, message.buffer);
        this.onSharing(message);
        break;
      case 'forget':
        for (const id of message.ids) this.#shared.delete(id);
        this.#memory.addSharedWeight(-(message.weight ?? 0));
        this.onSharing(message);
        break;
      case 'go':
        this.onAnswer(message.slot, message.parcel);
        break;
      case 'refuse':
        this.onAnswer(message.slot, new SerializationError(message.reason));
        break;
      case 'reply':
        this.host.receive(message);
        break;
      case 'interrupt':
        this.onInterrupt(message.slot);
        break;
    }
  }
}
