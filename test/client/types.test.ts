import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { typecheck } from '../support/typecheck';

it('types right calls, and refuses wrong ones', () => {
  expect(
    typecheck({ 'types.ts': readFileSync(join(__dirname, 'types.test-d.ts'), 'utf8') }),
  ).toEqual([]);
}, 120_000);
