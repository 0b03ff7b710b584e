import { JsonRpcModule, RpcController, RpcError, RpcMethod } from 'nestjs-jsonrpc-kit';
import { balance, createClient, wsClient } from 'nestjs-jsonrpc-kit/client';
import { docs } from 'nestjs-jsonrpc-kit/docs';
import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { bootError, request, withApp } from '../support/app';
import { fakeServer } from '../support/fake-server';

interface Note {
  text: string;
}

@RpcController('notes')
class NotesRpc {
  @RpcMethod() add(note: Note) {}
  @RpcMethod() get(id: string) {}
}

it('logs where the endpoint is, and which params go unchecked', () =>
  withApp(
    { providers: [NotesRpc], configure: (app) => app.setGlobalPrefix('api') },
    ({ notes }) => {
      expect(notes).toContain('Mapped {/api/rpc, POST} with 2 methods');
      expect(notes).toContainEqual(expect.stringMatching(/^NotesRpc.add: .*unchecked/));
    },
  ));

it('hints at a forgotten provider, and at the option that the page needs', () =>
  withApp({}, async ({ notes, url }) => {
    expect(notes).toContainEqual(expect.stringMatching(/0 methods.*"providers"/));
    expect(await (await fetch(`${url}/docs`)).text()).toContain('the page needs the option');
  }));

it.each<[any, string]>([
  [{ options: null, imports: [JsonRpcModule] }, 'Import JsonRpcModule.forRoot()'],
  [{ options: { timeoutMs: 1 } }, 'It belongs under "limits"'],
  [{ options: { transports: [wsServer] } }, 'the function wsServer itself'],
  [{ options: { docs: { title: 'T' } } }, "docs() from 'nestjs-jsonrpc-kit/docs'"],
])('names the remedy for %j', async (setup, remedy) => {
  expect(await bootError(setup)).toContain(remedy);
});

it('names what docs() needs', () => {
  expect(docs).toThrow('with "title" and "version"');
  expect(() => docs({ title: 'T', version: '1', security: { type: 'http' } as any })).toThrow(
    'schemes by name',
  );
});

describe("another server's error that a method lets through", () => {
  const relay = async (code: number, options = {}) => {
    const { url } = await fakeServer(({ id }) => ({
      jsonrpc: '2.0',
      id,
      error: { code, message: 'Theirs' },
    }));
    let outcome: unknown;
    await withApp({ options }, async ({ server, post, logs }) => {
      server.add('relay', () => createClient({ url }).call('theirs'));
      const { status, body } = await post(request('relay'));
      outcome = [status, body.error.code, logs.some(({ text }) => text.includes('Theirs'))];
    });
    return outcome;
  };

  it.each([-32001, -32005, -32601, -32602])('is masked and logged if it is %d', async (code) => {
    expect(await relay(code)).toEqual([200, -32603, true]);
  });

  it.each([1001, -32000])("reaches the caller if it is the application's %d", async (code) => {
    expect(await relay(code)).toEqual([200, code, false]);
  });

  it('reaches the caller if mapError says so', async () => {
    const mapError = (thrown: unknown) => (thrown instanceof RpcError ? thrown : undefined);
    expect(await relay(-32602, { mapError })).toEqual([200, -32602, false]);
  });
});

it("sends a client's headers with a WebSocket's upgrade", () =>
  withApp({ options: { transports: [wsServer()] } }, async ({ server, url }) => {
    server.add('tenant', (_, { headers }) => headers['x-tenant']);
    const connect = () => wsClient({ url: url.replace('http', 'ws') });
    for (const transport of [connect(), balance({ nodes: [url], connect })]) {
      const client = createClient({ transport, headers: { 'x-tenant': 'north' } });
      expect(await client.call('tenant').finally(() => client.close())).toBe('north');
    }
  }));

it("documents a method as open beside the app's security scheme", () => {
  const security = { bearer: { type: 'http', scheme: 'bearer' } };
  return withApp(
    { options: { docs: docs({ title: 'T', version: '1', security }) } },
    async ({ server, url }) => {
      server.add('open', () => 1, { 'x-security': [] });
      server.add('closed', () => 1);
      const document: any = await (await fetch(`${url}/openapi.json`)).json();
      const [closed, open] = Object.values<any>(document.paths).map(
        ({ post }) => post.security ?? document.security ?? [],
      );
      expect([closed, open]).toEqual([[{ bearer: [] }], []]);
    },
  );
});
