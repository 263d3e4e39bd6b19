// The codec's rules for what a value is, for those who write values in another form or keep a copy.
// The package does not export it. All who use it also use the executors, so the build keeps the two in one file.
import './index.js';

export { denseItems } from './transport/codec/arrays.js';
export { fromState, relayClasses, withClass } from './transport/codec/classes.js';
export { errorFrom, headOf, type Property, propertiesOf } from './transport/codec/error-parts.js';
export { classOf, lossIn, OpenInstances, propertiesLeftOut } from './transport/codec/instances.js';
export { type Parcel, pack, unpack } from './transport/codec/parcel.js';
export { isHostObject } from './transport/codec/prototypes.js';
export { kindOf, Refusal, serializationError } from './transport/codec/refusal.js';
export { setOwn } from './transport/codec/shapes.js';
export { SHARE } from './transport/codec/shared.js';
