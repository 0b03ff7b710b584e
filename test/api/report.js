// Compares the built package's API with the checked-in report; `--update` rewrites that.
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';

const here = fileURLToPath(new URL('.', import.meta.url));
const root = join(here, '../..');
const scratch = join(root, 'dist/api');
const manifest = JSON.parse(fs.readFileSync(join(root, 'package.json'), 'utf8'));

// One module with a namespace for each entry point, so that a shared type is reported once.
const lines = Object.entries(manifest.exports)
  .filter(([, target]) => target.import)
  .map(([path, target]) => {
    const name = `entry_${path.slice(2).replaceAll('-', '_') || 'root'}`;
    const file = target.import.default.replace('./dist', '..');
    return `import * as ${name} from '${file}';\nexport { ${name} };\n`;
  });
const entry = join(scratch, 'index.d.ts');
fs.mkdirSync(scratch, { recursive: true });
fs.writeFileSync(entry, lines.join(''));

const config = ExtractorConfig.prepare({
  packageJsonFullPath: join(root, 'package.json'),
  configObject: {
    projectFolder: root,
    mainEntryPointFilePath: entry,
    newlineKind: 'lf',
    compiler: {
      overrideTsconfig: {
        compilerOptions: {
          strict: true,
          module: 'NodeNext',
          target: 'ES2023',
          types: ['node'],
          skipLibCheck: true,
        },
        files: [entry],
      },
    },
    apiReport: {
      enabled: true,
      reportFileName: 'public',
      reportFolder: here,
      reportTempFolder: scratch,
      includeForgottenExports: true,
    },
    messages: {
      extractorMessageReporting: {
        default: { logLevel: 'error' },
        'ae-missing-release-tag': { logLevel: 'none' },
        'ae-forgotten-export': { logLevel: 'none' },
        'ae-undocumented': { logLevel: 'none' },
      },
      tsdocMessageReporting: { default: { logLevel: 'none' } },
    },
  },
});
const { succeeded } = Extractor.invoke(config, {
  localBuild: process.argv.includes('--update'),
  printApiReportDiff: true,
});
fs.rmSync(scratch, { recursive: true });
if (!succeeded) {
  console.error(
    'The public API differs from its report. If that is meant: npm run api -- --update',
  );
  process.exitCode = 1;
}
