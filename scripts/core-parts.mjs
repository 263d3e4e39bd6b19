// Cuts the executors' code into several chunks. Node needs about ten times a file's size in scratch memory to read and
// parse it, and fresh memory is slow to touch. Each part reuses that of the one before, so the parts load sooner than
// the whole.
import { resolve } from 'node:path';
import { build } from 'esbuild';

const PART_BYTES = 55_000;
const NAME = /^part-(\d+)$/;

/** The files that `entry` bundles, in the order in which they run, in groups of about {@link PART_BYTES}. */
async function partsOf(entry, options) {
  const { metafile } = await build({ ...options, entryPoints: [entry] });
  const [{ inputs: bundled }] = Object.values(metafile.outputs);
  const parts = [];
  const seen = new Set();
  let bytes = 0;
  const visit = (file) => {
    if (seen.has(file) || !(file in metafile.inputs)) return;
    seen.add(file);
    for (const { path } of metafile.inputs[file].imports) visit(path);
    if (bytes >= parts.length * PART_BYTES) parts.push([]);
    parts.at(-1).push(resolve(file));
    bytes += bundled[file]?.bytesInOutput ?? 0;
  };
  visit(entry);
  return parts;
}

/**
 * esbuild makes a chunk for each set of entry points that share a file. So this plugin adds an entry point for each
 * part but the last, which imports that part and those before it, and leaves its output out of the result.
 */
export async function inParts(entry, options) {
  const parts = await partsOf(entry, options);
  return {
    name: 'in-parts',
    setup(bundler) {
      for (let count = 1; count < parts.length; count++) {
        bundler.initialOptions.entryPoints[`part-${count}`] = `part-${count}`;
      }
      bundler.onResolve({ filter: NAME }, ({ path }) => ({ path, namespace: 'part' }));
      bundler.onLoad({ filter: NAME, namespace: 'part' }, ({ path }) => {
        const files = parts.slice(0, Number(NAME.exec(path)[1])).flat();
        return { contents: files.map((file) => `import ${JSON.stringify(file)};`).join('\n'), resolveDir: '.' };
      });
      bundler.onEnd((result) => {
        result.outputFiles = result.outputFiles.filter(({ path }) => !/[\\/]part-\d+\.cjs$/.test(path));
      });
    },
  };
}
