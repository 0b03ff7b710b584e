import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { typecheck } from '../support/typecheck';

it('types right calls, and refuses wrong ones', () => {
  const read = (name: string) => readFileSync(join(__dirname, `${name}.test-d.ts`), 'utf8');
  expect(typecheck({ 'types.ts': read('types'), 'query.ts': read('query') })).toEqual([]);
}, 120_000);
