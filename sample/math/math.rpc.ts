import { IsNumber } from 'class-validator';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';

/** Filled by name, `{ "a": 2, "b": 3 }`, or by position, `[2, 3]`. */
export class AddDto {
  @IsNumber() a!: number;
  @IsNumber() b!: number;
}

/** Three ways to take params: a DTO, one parameter each, and a rest parameter. */
@RpcController('math')
export class MathRpc {
  @RpcMethod('add', {
    summary: 'Adds two numbers',
    examples: [{ params: { a: 2, b: 3 }, result: 5 }],
  })
  add({ a, b }: AddDto): number {
    return a + b;
  }

  @RpcMethod({ summary: 'Subtracts one number from another' })
  subtract(minuend: number, subtrahend: number): number {
    return minuend - subtrahend;
  }

  @RpcMethod({ summary: 'Adds any numbers' })
  sum(...numbers: number[]): number {
    return numbers.reduce((total, number) => total + number, 0);
  }
}
