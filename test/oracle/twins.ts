// The oracle: a handler is written once, and served both as a REST route and as a method.
import { Body, Controller, HttpCode, PipeTransform, Post, Type } from '@nestjs/common';
import { RpcController, RpcMethod, RpcParam, RpcParams } from 'nestjs-jsonrpc-kit';
import { request, TestApp } from '../support/app';

type Pipe = PipeTransform | Type<PipeTransform>;

/** The decorators that differ between a route and a method. */
export interface Side {
  Handlers(): ClassDecorator;
  Handler(name: string): MethodDecorator;
  /** The whole body, or the whole params. */
  Whole(...pipes: Pipe[]): ParameterDecorator;
  /** One member of the body, or one param. */
  One(name: string, ...pipes: Pipe[]): ParameterDecorator;
}

const restSide: Side = {
  Handlers: () => Controller('twin'),
  Handler: (name) => (target, key, descriptor) => {
    Post(name)(target, key, descriptor);
    HttpCode(200)(target, key, descriptor);
  },
  Whole: (...pipes) => Body(...pipes),
  One: (name, ...pipes) => Body(name, ...pipes),
};

const rpcSide: Side = {
  Handlers: () => RpcController('twin'),
  Handler: (name) => RpcMethod(name),
  Whole: (...pipes) => RpcParams(...pipes),
  One: (name, ...pipes) => RpcParam(name, {}, ...pipes),
};

/** Declares the class twice. Put the two into `controllers`. */
export function twins(declare: (side: Side) => Type): Type[] {
  return [declare(restSide), declare(rpcSide)];
}

export const sides = ['rest', 'rpc'] as const;
export type SideName = (typeof sides)[number];

/** What a caller sees, in terms that both sides share. */
export interface Answer {
  /** The HTTP status of the route, or the one that the method's error stands for. */
  verdict: number;
  /** The result of a success. */
  value: unknown;
  /** The body of the route's error, or the method's error object. */
  error: any;
  headers: Headers;
}

/** Calls one side of a twin. A string is sent as the JSON text that it is. */
export async function ask(
  app: TestApp,
  side: SideName,
  name: string,
  input: unknown = {},
  headers: Record<string, string> = {},
): Promise<Answer> {
  const json = typeof input === 'string' ? input : JSON.stringify(input);
  if (side === 'rest') {
    const reply = await app.post(json, headers, `/twin/${name}`);
    const body = reply.body ?? (reply.text || null);
    if (reply.status < 300)
      return { verdict: 200, value: body, error: undefined, headers: reply.headers };
    return { verdict: reply.status, value: undefined, error: body, headers: reply.headers };
  }
  const envelope = JSON.stringify(request(`twin/${name}`)).slice(0, -1);
  const reply = await app.post(`${envelope},"params":${json}}`, headers);
  const { result, error } = reply.body;
  return { verdict: error ? statusOf(error) : 200, value: result, error, headers: reply.headers };
}

/** Calls both sides, expects the same verdict and value, and returns both answers. */
export async function expectSame(
  app: TestApp,
  name: string,
  input: unknown = {},
  headers: Record<string, string> = {},
): Promise<Record<SideName, Answer>> {
  const rest = await ask(app, 'rest', name, input, headers);
  const rpc = await ask(app, 'rpc', name, input, headers);
  expect({ verdict: rpc.verdict, value: rpc.value }).toEqual({
    verdict: rest.verdict,
    value: rest.value,
  });
  return { rest, rpc };
}

function statusOf(error: { code: number; data?: { status?: number } }): number {
  if (error.code === -32602) return 400;
  return error.data?.status ?? 500;
}
