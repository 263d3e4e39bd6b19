export { threadHeap } from './heap.js';
export { threadProfile } from './profile.js';
export { threadStack } from './stack.js';
