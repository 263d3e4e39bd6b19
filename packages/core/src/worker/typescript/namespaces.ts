// What an `import` sees of a CommonJS module.
import { types } from 'node:util';

function expose(namespace: object, source: object): void {
  for (const name of Object.keys(source)) {
    if (name === 'default') continue;
    Object.defineProperty(namespace, name, {
      get: () => Reflect.get(source, name),
      enumerable: true,
      configurable: true,
    });
  }
}

/**
 * Every property of `exports` is a named export, as under `tsc` and Vitest. The default export is `exports`, as in Node,
 * unless `unwraps` is set and the module was compiled from an ES module.
 */
export function namespaceOfCommonJs(exports: unknown, unwraps: boolean): object {
  const source = Object(exports);
  if (unwraps && source.__esModule) return source;
  // The prototype supplies what is inherited, and what a module in a cycle exports later.
  const namespace = Object.create(source, { default: { value: exports, enumerable: true } });
  if (source === exports && !Array.isArray(source)) expose(namespace, source);
  return namespace;
}

/** For what `require` gave. */
export function namespaceOfRequired(exports: unknown, unwraps: boolean): object {
  return types.isModuleNamespaceObject(exports) ? (exports as object) : namespaceOfCommonJs(exports, unwraps);
}

/** For what `import()` gave, which has only the names that Node can find in the text of a CommonJS module. */
export function namespaceOfImported(imported: object, file: string, unwraps: boolean): object {
  const cached = require.cache[file];
  if (!cached || types.isModuleNamespaceObject(cached.exports) || !('default' in imported)) return imported;
  const namespace = namespaceOfCommonJs(imported.default, unwraps);
  // An import hook may have replaced these.
  if (namespace !== imported.default) expose(namespace, imported);
  return namespace;
}
