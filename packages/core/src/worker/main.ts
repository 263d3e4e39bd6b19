// The entry point of a thread in a thread pool or a scheduler.
import '../common.js';
import { RunLoop } from './run-loop.js';
import { Runner } from './runner.js';
import { serve } from './serve.js';

serve((thread, boot) => new RunLoop(thread, new Runner(thread), boot.tasksPerThread));
