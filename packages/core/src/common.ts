// What both the main thread and a pool's thread load. The build makes one file for each set of entries that share code, and
// many small files slow a start. So every entry imports all of this, and it becomes one file.
import './futures/thenable.js';
import './support/abort.js';
import './support/alarm.js';
import './support/async-wait.js';
import './support/fifo.js';
import './support/linked-list.js';
import './support/thread-time.js';
import './support/warn.js';
import './telemetry/spans/carrier.js';
import './telemetry/spans/failure.js';
import './telemetry/spans/flush.js';
import './telemetry/spans/notes.js';
import './telemetry/spans/wall-clock.js';
import './telemetry/task-metrics.js';
import './transport/busy-threads.js';
import './transport/codec/parcel.js';
import './transport/ended-threads.js';
import './transport/notifier.js';
import './transport/parking.js';
import './transport/report-cell.js';
import './transport/shared-memory.js';
import './transport/slots.js';
import './transport/thread-memory.js';
import './transport/wire.js';
import './worker/host-line.js';
import './worker/task-scope.js';

// For our own task modules, which must not load the executors as they would by the other entries.
export { acrossCopies } from './support/copies.js';
export { isPoolProcess } from './support/pool-process.js';
export { asCloned } from './transport/codec/as-cloned.js';
export { importFile, loadModule } from './worker/loader.js';
