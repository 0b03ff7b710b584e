import { Req } from '@nestjs/common';
import { IncomingMessage } from 'node:http';
import { inspect } from 'node:util';
import { RpcController, RpcMethod } from 'nestjs-jsonrpc-kit';
import { platforms, request, useApp, withApp } from '../support/app';

const fieldsOf = ({ user, tenant, note, session }) => ({ user, tenant, note, session });

@RpcController()
class Views {
  @RpcMethod() write(@Req() req) {
    Object.assign(req, { user: 'ann', note: 'mine', session: { of: 'ann' } });
    delete req.tenant;
    return [fieldsOf(req), 'tenant' in req, Object.keys(req).includes('tenant')];
  }
  @RpcMethod() async read(@Req() req) {
    await new Promise(setImmediate);
    return fieldsOf(req);
  }
  @RpcMethod() reflect(@Req() req) {
    Object.defineProperty(req, 'fixed', { value: 1 });
    req.query = { page: 2 };
    Object.create(req).tenant = 'heir';
    return {
      isMessage: (req.raw ?? req) instanceof IncomingMessage,
      keys: ['tenant', 'headers', 'body', 'fixed'].filter((key) => Object.keys(req).includes(key)),
      isPrinted: inspect(req, { depth: 0 }).includes("tenant: 'acme'"),
      values: [req.fixed, req.query.page, { ...req }.tenant],
    };
  }
}

const written = { user: 'ann', note: 'mine', session: { of: 'ann' } };

describe.each(platforms)("a call's view of the request on %s", (platform) => {
  let real;
  const app = useApp({
    platform,
    providers: [Views],
    configure(nest) {
      const keep = (req, _, next) => {
        real = Object.assign(req, { tenant: 'acme' });
        next();
      };
      if (platform === 'express') nest.use(keep);
      else nest.getHttpAdapter().getInstance().addHook('onRequest', keep);
    },
  });

  it('hands the writes of a lone call to the middleware', async () => {
    expect((await app.call('write')).result).toEqual([written, false, false]);
    expect(fieldsOf(real)).toEqual(written);
  });

  it('keeps writes in a batch apart, even a `session` that no library is behind', async () => {
    const replies = await app.batch([['write'], ['read']]);
    expect(replies.map(({ result }) => result)).toEqual([
      [written, false, false],
      { tenant: 'acme' },
    ]);
    expect(fieldsOf(real)).toEqual({ tenant: 'acme' });
  });

  it('looks like the request to reflection, alone and in a batch', async () => {
    for (const { result } of [await app.call('reflect'), ...(await app.batch([['reflect']]))]) {
      expect(result).toEqual({
        isMessage: true,
        keys: ['tenant', 'headers', 'body'],
        isPrinted: true,
        values: [1, 2, 'acme'],
      });
    }
  });
});

it('writes nothing to a request that a transport keeps for many messages', async () => {
  let endpoint;
  const transport = { start: (given) => void (endpoint = given), stop() {} };
  await withApp({ providers: [Views], options: { transports: [transport] } }, async () => {
    const kept = { tenant: 'acme', session: { of: 'bo' } };
    const origin = { transport: 'own', request: kept };
    const { body } = await endpoint.receive(JSON.stringify(request('write')), origin);
    expect(JSON.parse(body).result).toEqual([written, false, false]);
    expect(kept).toEqual({ tenant: 'acme', session: { of: 'bo' } });
  });
});
