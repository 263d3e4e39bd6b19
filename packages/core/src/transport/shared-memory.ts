/** glibc maps an allocation of at least this size afresh. A smaller one it may serve from its heap, and then fills with zeros. */
const ALWAYS_MAPPED_BYTES = 32 * 1024 * 1024;

/**
 * At least `bytes` of shared memory, of which only the pages in use are resident. That matters because V8 feels no
 * pressure from shared memory, so that of a closed pool stays until some later full collection.
 */
export function reserveShared(bytes: number): SharedArrayBuffer {
  return new SharedArrayBuffer(process.platform === 'linux' ? Math.max(bytes, ALWAYS_MAPPED_BYTES) : bytes);
}
