// Hears of the tasks of Piscina and Tinypool. Each reads its own `asyncResource` and then makes an `AsyncResource` for
// the task. An async hook that stayed on would slow every promise of the process, so one is on only until it has seen
// the first task of a class of pools, and from then on the task's class tells.
import { createHook } from 'node:async_hooks';
import { EventEmitterAsyncResource } from 'node:events';
import { guarded } from '@forkline/core/support';
import type { TaskInfo } from './foreign-task.js';
import { type Library, type Pool, piscina, tinypool } from './libraries.js';
import { wrap } from './wrap.js';

const BY_TYPE: Record<string, Library> = { 'Piscina.Task': piscina, 'Tinypool.Task': tinypool };
/** A pool also reads the property to emit an event. One that makes no such task after this many reads is none. */
const MOST_TRIES = 1_000;

export interface TaskListener {
  made(library: Library, pool: Pool, info: TaskInfo): void;
  sent(info: TaskInfo): void;
}

/** For good: nothing can be unwrapped safely once others may have wrapped it in turn. */
export function tapTasks(listener: TaskListener): void {
  const triesLeft = new WeakMap<object, number>();
  const tapped = new WeakSet<object>();
  let reader: Pool;

  function tap(prototype: object, library: Library): void {
    tapped.add(prototype);
    if (!wrap<TaskInfo>(prototype, 'releaseTask', (info) => guarded('The monitor', () => listener.sent(info)))) return;
    // The constructor sets this when the task's file, name and callback are in place.
    Object.defineProperty(prototype, 'created', {
      configurable: true,
      set(this: TaskInfo, value: number) {
        const pool = reader;
        reader = undefined;
        Object.defineProperty(this, 'created', { value, writable: true, enumerable: true, configurable: true });
        if (pool && this.triggerAsyncId() === resourceOf.call(pool).asyncId()) {
          guarded('The monitor', () => listener.made(library, pool, this));
        }
      },
    });
  }

  const hook = createHook({
    init(_id, type, _trigger, resource) {
      if (!Object.hasOwn(BY_TYPE, type) || !reader) return;
      triesLeft.set(reader.constructor, 0);
      const prototype = Object.getPrototypeOf(resource);
      if (!tapped.has(prototype)) guarded('The monitor', () => tap(prototype, BY_TYPE[type]));
    },
  });

  const { prototype } = EventEmitterAsyncResource;
  const resourceOf = Object.getOwnPropertyDescriptor(prototype, 'asyncResource')?.get as () => TaskInfo;
  Reflect.defineProperty(prototype, 'asyncResource', {
    get(this: Pool) {
      if ('queueSize' in this && 'threads' in this) {
        reader = this;
        const left = triesLeft.get(this.constructor) ?? MOST_TRIES;
        if (left > 0) {
          triesLeft.set(this.constructor, left - 1);
          hook.enable();
          queueMicrotask(() => hook.disable());
        }
      }
      return resourceOf.call(this);
    },
  });
}
