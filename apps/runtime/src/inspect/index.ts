export { type HeapUsage, threadHeap } from './heap.js';
export { threadProfile } from './profile.js';
export { type StackFrame, threadStack } from './stack.js';
