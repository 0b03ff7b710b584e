// The heap over a million calls, and what 1,000 methods cost.
import assert from 'node:assert';
import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { IsNumber, IsString } from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { heapUsed, median, table } from './report.js';
import { inProcess } from './rpc-app.js';
import { request } from './workload.js';

const message = Buffer.from(JSON.stringify(request('math/add', { a: 2, b: 3 })));
const REPLY = '{"jsonrpc":"2.0","result":5,"id":1}';

/** 100 controllers of 10 methods each, and a DTO for each controller. */
export function manyControllers() {
  return Array.from({ length: 100 }, (_, index) => {
    class Dto {
      @IsNumber() a!: number;
      @IsString() b!: string;
    }

    @RpcController(`service${index}`)
    class Service {
      @RpcMethod() a(dto: Dto) {
        return dto;
      }
      @RpcMethod() b(dto: Dto) {
        return dto;
      }
      @RpcMethod() c(dto: Dto) {
        return dto;
      }
      @RpcMethod() d(dto: Dto) {
        return dto;
      }
      @RpcMethod() e(dto: Dto) {
        return dto;
      }
      @RpcMethod() f(id: string, dto: Dto) {
        return [id, dto];
      }
      @RpcMethod() g(id: string) {
        return id;
      }
      @RpcMethod() h(id: string) {
        return id;
      }
      @RpcMethod() i(from: number, count = 10) {
        return from + count;
      }
      @RpcMethod() j() {}
    }
    return Service;
  });
}

async function microsecondsPerCall(
  { server }: Awaited<ReturnType<typeof inProcess>>,
  calls: number,
) {
  const start = performance.now();
  for (let call = 0; call < calls; call++) assert.ok((await server.handle(message)) === REPLY);
  return ((performance.now() - start) * 1000) / calls;
}

export async function footprint() {
  const script = fileURLToPath(new URL('boot.js', import.meta.url));
  const boots = Array.from({ length: 7 }, () =>
    Number(execFileSync(process.execPath, [script], { encoding: 'utf8' })),
  );
  const few = await inProcess();
  const many = await inProcess(manyControllers());

  const costs = [[], []] as number[][];
  for (let round = 0; round < 9; round++)
    for (const [index, app] of [few, many].entries())
      costs[index].push(await microsecondsPerCall(app, 50_000));
  const before = heapUsed();
  await microsecondsPerCall(few, 1_000_000);
  table(
    'Footprint',
    ['Measure', 'Value'],
    [
      ['Heap growth over 1,000,000 calls', `${((heapUsed() - before) / 1024).toFixed(0)} KiB`],
      ['Boot time added by 1,000 methods', `${median(boots).toFixed(0)} ms`],
      [
        'One call, with 3 and with 1,003 methods',
        costs.map((each) => `${median(each).toFixed(2)} µs`).join(', '),
      ],
    ],
  );
}
