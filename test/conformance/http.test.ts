import { platforms, startApp } from '../support/app';
import { ConformanceRpc } from './methods';
import { replayTranscripts } from './runner';

describe.each(platforms)('transcripts over HTTP on %s', (platform) => {
  replayTranscripts(async (options) => {
    const app = await startApp({ platform, options, providers: [ConformanceRpc] });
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
