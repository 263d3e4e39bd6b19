import type {
  Attributes,
  AttributeValue,
  Exception,
  Link,
  Span,
  SpanContext,
  SpanStatus,
  TimeInput,
} from '@opentelemetry/api';
import { type SpanChanges, type SpanRecord, UNFINISHED } from '../../telemetry/spans/notes.js';
import { STATUS_OK } from '../../telemetry/spans/otel.js';
import { exceptionAttributes, isTime, plainAttributes, plainIds, plainTime } from './inputs.js';
import type { Outbox } from './outbox.js';

/** The most attributes, events and links of one span: the SDK's default. */
const MOST_ITEMS = 128;

/** The API's span. This one records nothing, and only passes its ids on. */
export class ThreadSpan implements Span {
  readonly #ids: SpanContext;

  constructor(ids: SpanContext) {
    this.#ids = ids;
  }

  spanContext(): SpanContext {
    return this.#ids;
  }

  isRecording(): boolean {
    return false;
  }

  setAttribute(key: string, value: AttributeValue): this {
    return this.setAttributes({ [key]: value });
  }

  setAttributes(attributes: Attributes): this {
    if (this.isRecording()) this.change({ attributes: plainAttributes(attributes) });
    return this;
  }

  addEvent(name: string, attributesOrTime?: Attributes | TimeInput, time?: TimeInput): this {
    if (!this.isRecording()) return this;
    const [attributes, at] = isTime(attributesOrTime) ? [{}, time ?? attributesOrTime] : [attributesOrTime, time];
    this.change({ events: [{ name: String(name), attributes: plainAttributes(attributes), time: plainTime(at) }] });
    return this;
  }

  addLink(link: Link): this {
    return this.addLinks([link]);
  }

  addLinks(given: Link[]): this {
    if (!this.isRecording()) return this;
    const valid = given.filter((link) => link?.context);
    this.change({
      links: valid.map((link) => ({ ids: plainIds(link.context), attributes: plainAttributes(link.attributes) })),
    });
    return this;
  }

  setStatus({ code, message }: SpanStatus): this {
    if (this.isRecording()) this.change({ status: typeof message === 'string' ? { code, message } : { code } });
    return this;
  }

  updateName(name: string): this {
    if (this.isRecording()) this.change({ name: String(name) });
    return this;
  }

  recordException(exception: Exception, time?: TimeInput): void {
    if (this.isRecording()) this.addEvent('exception', exceptionAttributes(exception), time);
  }

  end(_time?: TimeInput): void {}

  protected change(_changes: SpanChanges): void {}
}

/** Stands for the span that a task runs under, which lives on another thread and is ended there. */
export class CarriedSpan extends ThreadSpan {
  readonly #outbox: Outbox;

  constructor(ids: SpanContext, outbox: Outbox) {
    super(ids);
    this.#outbox = outbox;
  }

  override isRecording(): boolean {
    return true;
  }

  protected override change(changes: SpanChanges): void {
    this.#outbox.sendChanges(this.spanContext().spanId, changes);
  }
}

/** A span that task code started. It is sent the moment it ends, so a thread that is killed later cannot lose it. */
export class RecordedSpan extends ThreadSpan {
  readonly #outbox: Outbox;
  #record: SpanRecord | undefined;
  #attributeCount = 0;

  constructor(ids: SpanContext, record: SpanRecord, outbox: Outbox) {
    super(ids);
    this.#record = record;
    this.#outbox = outbox;
  }

  override isRecording(): boolean {
    return this.#record !== undefined;
  }

  override end(time?: TimeInput): void {
    const record = this.#record;
    if (!record) return;
    this.#record = undefined;
    record.endedAt = plainTime(time);
    this.#outbox.sendSpan(this, record);
  }

  endUnfinished(): void {
    if (this.#record) this.#record.attributes[UNFINISHED] = true;
    this.end();
  }

  protected override change({ name, attributes, events, links, status }: SpanChanges): void {
    const record = this.#record as SpanRecord;
    record.name = name ?? record.name;
    for (const key in attributes) {
      const isKnown = Object.hasOwn(record.attributes, key);
      if (isKnown || this.#attributeCount++ < MOST_ITEMS) record.attributes[key] = attributes[key];
    }
    if (events) record.events = [...record.events, ...events].slice(-MOST_ITEMS);
    if (links) record.links = [...record.links, ...links].slice(-MOST_ITEMS);
    // Unset changes nothing, and OK is final.
    if (status?.code && record.status.code !== STATUS_OK) record.status = status;
  }
}
