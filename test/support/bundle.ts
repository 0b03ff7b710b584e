import { buildSync } from 'esbuild';
import { join } from 'node:path';

/** Bundles exports of the built `/client` for a browser, as the global `kit`. */
export function bundleClient(names: string[]) {
  const contents = `export { ${names} } from 'nestjs-jsonrpc-kit/client';`;
  const stdin = { contents, resolveDir: join(__dirname, '../..') };
  const { outputFiles, metafile } = buildSync({
    stdin,
    bundle: true,
    minify: true,
    platform: 'browser',
    globalName: 'kit',
    write: false,
    metafile: true,
  });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}
