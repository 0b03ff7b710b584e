import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

it.each(['common', 'core', 'testing'])(
  'runs on the version of @nestjs/%s that is meant',
  (name) => {
    const folder = dirname(require.resolve(`@nestjs/${name}`));
    const { version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    expect(parseInt(version)).toBe((globalThis as any).NEST_MAJOR ?? 12);
  },
);
