import { buildSync } from 'esbuild';
import { join } from 'node:path';

function optionsFor(names: string[]) {
  const contents = `export { ${names} } from 'nestjs-jsonrpc-kit/client';`;
  const stdin = { contents, resolveDir: join(__dirname, '../..') };
  return { stdin, bundle: true, minify: true, platform: 'browser', write: false } as const;
}

/** Bundles exports of the built `/client` for a browser, as the global `kit`. */
export function bundleClient(names: string[]) {
  const options = { ...optionsFor(names), globalName: 'kit', metafile: true } as const;
  const { outputFiles, metafile } = buildSync(options);
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}

/** The same in chunks, as an app's bundler makes them. */
export function splitClient(names: string[]) {
  return buildSync({ ...optionsFor(names), splitting: true, format: 'esm', outdir: 'out' })
    .outputFiles;
}
