export type * from '../futures/executor-service.js';
