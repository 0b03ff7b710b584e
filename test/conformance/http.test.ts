import { startApp } from '../support/app';
import { httpServers } from '../support/http-servers';
import { ConformanceRpc } from './methods';
import { replayTranscripts } from './runner';

describe.each(httpServers)('transcripts over HTTP on %s', (_, serve) => {
  replayTranscripts(async (options) => {
    const app = await startApp(serve({ options, providers: [ConformanceRpc] }));
    return {
      exchange: async (message) => (await app.post(message)).text || undefined,
      close: app.close,
    };
  });
});

describe('transcripts through RpcServer.handle', () => {
  replayTranscripts(async (options) => {
    const app = await startApp({ options, providers: [ConformanceRpc] });
    return { exchange: (message) => app.server.handle(message), close: app.close };
  });
});
