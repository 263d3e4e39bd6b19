// Ships SWC's WebAssembly compressed, at 4 MB instead of 19. A thread unpacks it in memory when it first compiles.
import { readFileSync, statSync } from 'node:fs';
import { brotliCompressSync, constants } from 'node:zlib';

const FOLDER = 'node_modules/@swc/wasm';
const READ = "require('fs').readFileSync(path)";

export const SWC_FILE = `swc-${JSON.parse(readFileSync(`${FOLDER}/package.json`, 'utf8')).version}.wasm.br`;

/** The highest quality would save another fifth, and add a minute to every build. */
export function compressSwc() {
  const params = { [constants.BROTLI_PARAM_QUALITY]: 6, [constants.BROTLI_PARAM_LGWIN]: 24 };
  return brotliCompressSync(readFileSync(`${FOLDER}/wasm_bg.wasm`), { params });
}

/** An esbuild plugin that makes SWC's own loader read the compressed file. */
export const compressedSwc = {
  name: 'compressed-swc',
  setup(bundler) {
    bundler.onLoad({ filter: /@swc.wasm.wasm\.js$/ }, ({ path }) => {
      const source = readFileSync(path, 'utf8');
      if (!source.includes(READ)) throw new Error(`${path} no longer reads its WebAssembly by ${READ}.`);
      // With room for the whole of it, the output is not copied from pieces.
      const chunkSize = statSync(`${FOLDER}/wasm_bg.wasm`).size + 1;
      const unpack = `require('zlib').brotliDecompressSync(${READ}, { chunkSize: ${chunkSize} })`;
      return { contents: source.replace('wasm_bg.wasm', SWC_FILE).replace(READ, unpack) };
    });
  },
};
