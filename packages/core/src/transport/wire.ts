// The two messages that go with every transferred buffer travel as flat lists, which clone in half the time of objects.
import type { Attachments } from './codec/attachments.js';
import type { Parcel } from './codec/parcel.js';
import type { FromWorker, ToWorker } from './messages.js';

type Values = unknown[] | undefined;
type Bytes = Parcel['bytes'] | undefined;
type FlatGo = [slot: number, values: Values, bytes: Bytes];
type FlatResult = [slot: number, serial: number, values: Values, bytes: Bytes, shared: Parcel['shared']];

function arrived(values: Values): Attachments | undefined {
  return values && { values, transfer: [] };
}

export function writeToWorker(message: ToWorker): ToWorker | FlatGo {
  return message.type === 'go' ? [message.slot, message.parcel.attachments?.values, message.parcel.bytes] : message;
}

export function readToWorker(data: ToWorker | FlatGo): ToWorker {
  if (!Array.isArray(data)) return data;
  const [slot, values, bytes] = data;
  return { type: 'go', slot, parcel: { attachments: arrived(values), bytes } };
}

export function writeFromWorker(message: FromWorker): FromWorker | FlatResult {
  if (message.type !== 'task' || message.note.type !== 'result') return message;
  const { attachments, bytes, shared } = message.note.parcel;
  return [message.slot, message.serial, attachments?.values, bytes, shared];
}

export function readFromWorker(data: FromWorker | FlatResult): FromWorker {
  if (!Array.isArray(data)) return data;
  const [slot, serial, values, bytes, shared] = data;
  const parcel = bytes ? { bytes } : { attachments: arrived(values), shared };
  return { type: 'task', slot, serial, note: { type: 'result', parcel } };
}
