// Node tries an ES module once, and gives the same error ever after, also for whatever imports it. So we compile and run
// a JavaScript file that has failed ourselves. Those of its imports that did load stay Node's.
import { extensionOf } from '../../support/source-files.js';

/** Node raises these before it runs anything, for imports that TypeScript's rules allow. */
const STRICTER_THAN_TYPESCRIPT =
  /^ERR_(?:MODULE_NOT_FOUND|UNKNOWN_FILE_EXTENSION|UNSUPPORTED_DIR_IMPORT|IMPORT_A\w+_MISSING)$/;
const MODULE_SYNTAX = /^(?:Cannot use import statement outside|Unexpected token 'export')/;

const files = new Set<string>();
const errors = new Set<unknown>();

export function hasFailed(file: string): boolean {
  return files.has(file);
}

/** Whether `require` gave up on a module that must be waited for. Node 20 fails an assertion for one that is loading. */
export function needsImport(error: unknown): boolean {
  return /^ERR_(?:REQUIRE_|INTERNAL_ASSERTION)/.test(Object(error).code);
}

/** Records that Node failed to load `file`. Returns whether we should try at once: if not, the error is the answer. */
export function noteFailure(file: string, error: unknown): boolean {
  const { code, message } = Object(error);
  // Compiled code would read a name that is not exported as `undefined`.
  const isFinal = needsImport(error) || /an export named|^Named export/.test(message);
  if (isFinal || !extensionOf(file).endsWith('js')) return false;
  const isOld = errors.has(error);
  files.add(file);
  errors.add(error);
  return isOld || STRICTER_THAN_TYPESCRIPT.test(code) || MODULE_SYNTAX.test(message);
}
