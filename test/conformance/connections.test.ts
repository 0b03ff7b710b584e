import { request } from '../support/app';
import { connectionServers } from '../support/raw-connection';
import { ConformanceRpc } from './methods';
import { replayTranscripts } from './runner';

describe.each(Object.keys(connectionServers))('transcripts over %s', (name) => {
  replayTranscripts(async (options) => {
    const app = await connectionServers[name]({ options, providers: [ConformanceRpc] });
    const raw = await app.connect();
    return {
      async exchange(message, expectsReply) {
        raw.send(message);
        // Silence shows as the reply to a later, slower call coming first.
        if (!expectsReply) raw.send(request('later', [], 'silence'));
        const text = await raw.text();
        return text.includes('"silence"') ? undefined : text;
      },
      close: app.close,
    };
  });
});
