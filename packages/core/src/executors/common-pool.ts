import { singleton } from '../support/singleton.js';
import type { ExecutorService } from './executor-service.js';
import { ThreadPoolExecutor } from './thread-pool-executor.js';

/** The executor of async stages that name none. It is made on first use. */
export function commonPool(): ExecutorService {
  return singleton('stagePool', () => new ThreadPoolExecutor({ name: 'common' }));
}
