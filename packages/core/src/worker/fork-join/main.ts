// The entry point of a thread in a fork/join pool.
import '../../common.js';
import type { ForkJoinBoot } from '../../transport/messages.js';
import { serve } from '../serve.js';
import { createForkJoinLoop } from './loop.js';

serve((thread, boot) => createForkJoinLoop(thread, boot.forkJoin as ForkJoinBoot));
