// While `--expose-gc` is set, V8 refuses Node's cached code, and every thread takes longer to start.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
globalThis.gc = runInNewContext('gc');
setFlagsFromString('--no-expose-gc');
