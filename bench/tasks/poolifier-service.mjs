import { ThreadWorker } from 'poolifier';
import * as tasks from './service.mjs';

export default new ThreadWorker({ ...tasks });
