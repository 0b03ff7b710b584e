import { Type } from 'class-transformer';
import { IsDate, IsOptional, IsString, ValidateNested } from 'class-validator';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { RpcController, RpcMethod, RpcParam, RpcSubscription } from 'nestjs-jsonrpc-kit';
import * as kit from 'nestjs-jsonrpc-kit/client';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { createTestClient } from 'nestjs-jsonrpc-kit/testing';
import { of } from 'rxjs';
import ts from 'typescript';
import { useApp } from '../support/app';
import { nestRpc, useProjects } from '../support/cli';

class OutOfStock extends kit.defineRpcError(1001, 'Out of */ stock') {}

class Slot {
  @IsDate() @Type(() => Date) at!: Date;
}

class Booking {
  @ValidateNested() @Type(() => Slot) slot!: Slot;
  @IsOptional() @IsString() note?: string;
}

const named = (name: string) => {
  class Named {
    @IsString() id!: string;
  }
  return Object.defineProperty(Named, 'name', { value: name });
};
const number = { type: 'number' };

@RpcController('math')
class MathRpc {
  @RpcMethod({ result: number }) add(a: number, b = 0, c = 0) {
    return a + b + c;
  }
  @RpcMethod('scale', { version: 1 }) scale1(a: number) {
    return a;
  }
  @RpcMethod('scale', { version: 2 }) scale2(a: number, by: number) {
    return a * by;
  }
  @RpcMethod() sum(...numbers: number[]) {
    return numbers.length;
  }
  @RpcMethod() count(items: string[]) {
    return items.length;
  }
  @RpcMethod() next(value: bigint) {
    return String(value + 1n);
  }
  @RpcMethod() year(at: Date) {
    return at.getUTCFullYear();
  }
  @RpcMethod('new') create(@RpcParam('class') kind: string, @RpcParam('a-b') other: string) {
    return kind + other;
  }
  @RpcMethod('then') later() {}
  @RpcMethod('get_pi') pi() {
    return 3;
  }
}

@RpcController('shop/front-desk')
class DeskRpc {
  @RpcMethod() book(booking: Booking) {
    return booking.slot.at.getUTCFullYear();
  }
  @RpcMethod() move(slot: Slot, years = 1) {
    return slot.at.getUTCFullYear() + years;
  }
  @RpcMethod() tag(@RpcParam('ids') ids: string[]) {
    return ids.length;
  }
  @RpcMethod({ errors: [OutOfStock, { code: 1002, message: 'Closed' }] }) take() {
    throw new OutOfStock();
  }
  @RpcSubscription({ result: number }) ticks(from: number) {
    return of(from, from + 1);
  }
}

@RpcController()
class RootRpc {
  @RpcMethod({ result: named('Promise') }) ping() {
    return { id: 'pong' };
  }
  @RpcMethod({ result: named('Date') }) day() {}
  @RpcMethod({ result: named('RootService') }) clash() {}
}

/** Each call, and its result. */
const right: [string, unknown][] = [
  [`client.call('math/add', { a: 1, c: 2 })`, 3],
  [`client.call('math/add', [1, 2])`, 3],
  [`client.call('math/add', [1, undefined, 2])`, 3],
  [`client.call('math/scale@1', [2])`, 2],
  [`client.call('math/sum')`, 0],
  [`client.call('math/count')`, 0],
  [`client.call('math/get_pi', {})`, 3],
  [`client.call('math/then', [])`, null],
  [`client.call('math/year', { at: date })`, 2024],
  [`client.call('shop/front-desk/book', [{ at: date }, 'note'])`, 2024],
  [`math.add(1) satisfies Promise<number>`, 1],
  [`math.add(1, undefined)`, 1],
  [`math.add(1, 2, 3)`, 6],
  [`math.add({ a: 1, b: 2 })`, 3],
  [`math.scale(2, 3)`, 6],
  [`math['scale@1'](2)`, 2],
  [`math.sum()`, 0],
  [`math.sum(1, 2, 3)`, 3],
  [`math.sum([1])`, 1],
  [`math.count(['a', 'b'])`, 2],
  [`math.count([])`, 0],
  [`math.next(2n ** 64n)`, '18446744073709551617'],
  [`math.year(date)`, 2024],
  [`math.year('2023-01-01')`, 2023],
  [`math.new('a', 'b')`, 'ab'],
  [`math.get_pi()`, 3],
  [`desk.book({ slot: { at: date } })`, 2024],
  [`desk.book({ at: date }, undefined)`, 2024],
  [`desk.move({ at: date }, 2)`, 2026],
  [`desk.move({ at: date }, undefined)`, 2025],
  [`desk.tag({ ids: ['a'] })`, 1],
  [`desk.take().catch((error: TakeError) => error.code satisfies 1001 | 1002)`, 1001],
  [`client.service<api.RootService_>('').ping().then(({ id }) => id satisfies string)`, 'pong'],
  [`first(client.subscribe('shop/front-desk/ticks', [5])) satisfies Promise<number>`, 5],
  [`dotted.service<dot.ShopFrontDeskService>('shop.front-desk').tag({ ids: [] })`, 0],
  [`dotted.service<dot.MathService>('math').get_pi()`, 3],
  [`lined.service<line.MathService>('math').get_pi()`, 3],
  [`lined.service<line.MathService>('math')['scale@2'](2, 4)`, 8],
  [`lined.service<line.ShopFrontDeskService>('shop_front-desk').tag({ ids: [] })`, 0],
];

const wrong = [
  `client.call('math/nope')`,
  `client.call('math/add')`,
  `client.call('math/add', { a: 1, d: 2 })`,
  `client.call('math/add', [1, 2, 3, 4])`,
  `client.call('math/add', ['1'])`,
  `client.call('math/get_pi', [1])`,
  `client.call('math/get_pi', { a: 1 })`,
  `client.call('math/year', [5])`,
  `client.call('shop/front-desk/ticks', [1])`,
  `client.notify('shop/front-desk/ticks', [1])`,
  `client.batch([['shop/front-desk/ticks', [1]]])`,
  `client.subscribe('math/add', [1])`,
  `client.subscribe('shop/front-desk/ticks')`,
  `client.service<api.MathService>('shop')`,
  `math.add()`,
  `desk.book(undefined, 'note')`,
  `math.scale(2)`,
  `math.scale2(2, 3)`,
  `math.next('x')`,
  `math.get_pi(1)`,
  `math.then()`,
  `desk.book({ at: date })`,
  `desk.move({ at: date })`,
  `desk.tag(['a'])`,
  `desk.ticks(1)`,
  `(error: TakeError) => error.code === 1003`,
  `({ at: date }) satisfies api.Slot`,
];

const main = `
  import type { RpcClient, RpcErrorOf } from 'nestjs-jsonrpc-kit/client';
  import type * as api from './api';
  import type * as dot from './dot';
  import type * as line from './line';

  type TakeError = RpcErrorOf<api.Methods['shop/front-desk/take']>;
  async function first<T>(events: AsyncIterable<T>) {
    for await (const event of events) return event;
    throw new Error('No event.');
  }
  export function calls(
    client: RpcClient<api.Methods>,
    dotted: RpcClient<dot.Methods>,
    lined: RpcClient<line.Methods>,
  ) {
    const date = new Date('2024-02-01T09:30:00Z');
    const math = client.service<api.MathService>('math');
    const desk = client.service<api.ShopFrontDeskService>('shop/front-desk');
    return {
      right: [${right.map(([call]) => `() => ${call}`).join(',\n')}],
      wrong: [${wrong.map((call) => `\n// @ts-expect-error\n() => ${call}`).join(',')}],
    };
  }`;

const compilerOptions = {
  target: 'es2022',
  lib: ['es2022', 'dom', 'dom.iterable'],
  module: 'esnext',
  moduleResolution: 'bundler',
  moduleDetection: 'force',
  types: [],
  strict: true,
  verbatimModuleSyntax: true,
  erasableSyntaxOnly: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  skipLibCheck: true,
  noEmit: true,
};

const project = useProjects();
const appWith = (separator: '/' | '.' | '_') =>
  useApp({
    providers: [MathRpc, DeskRpc, RootRpc],
    options: { separator, docs: docs({ title: 'Shop', version: '1' }) },
  });
const apps = { api: appWith('/'), dot: appWith('.'), line: appWith('_') };

it('compiles the right calls, and no wrong one, in a Vite project', async () => {
  const root = project({ 'main.ts': main });
  await Promise.all(
    Object.entries(apps).map(([name, { url }]) =>
      nestRpc(root, 'docs', '--url', url, '--format', 'ts', '--out', `${name}.ts`),
    ),
  );
  expect(readFileSync(join(root, 'api.ts'), 'utf8')).not.toMatch(/\bimport\b/);
  const { options } = ts.convertCompilerOptionsFromJson(compilerOptions, root);
  const host = ts.createCompilerHost(options);
  const program = ts.createProgram([join(root, 'main.ts')], options, host);
  expect(ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), host)).toBe('');
  expect(
    program.getSourceFiles().filter(({ fileName }) => /@types|@nestjs/.test(fileName)),
  ).toEqual([]);
}, 120_000);

it('has the server accept each call that compiles', async () => {
  const { outputText } = ts.transpileModule(main, {
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 },
  });
  const calls = new Function('exports', `${outputText}; return calls;`)({});
  const clients = Object.values(apps).map(({ url }) => kit.createClient({ url }));
  const connected = createTestClient(apps.api.app);
  const client = { ...clients[0], subscribe: connected.subscribe };
  const outcomes = [];
  for (const [at, call] of calls(client, clients[1], clients[2]).right.entries())
    outcomes.push([
      right[at]![0],
      await call().catch((error: kit.RpcError) => JSON.stringify(error)),
    ]);
  await Promise.all([connected, ...clients].map((each) => each.close()));
  expect(outcomes).toEqual(right);
});
