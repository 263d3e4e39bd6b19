import workerpool from 'workerpool';
import * as tasks from './tasks.mjs';

workerpool.worker({ ...tasks, move: (buffer) => new workerpool.Transfer(tasks.stamp(buffer), [buffer]) });
