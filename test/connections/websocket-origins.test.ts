import { wsServer } from 'nestjs-jsonrpc-kit/ws';
import { platforms, useApp } from '../support/app';
import { openWs } from '../support/raw-connection';

describe.each(platforms)('the origin of a WebSocket on %s', (platform) => {
  const origins = [
    'HTTPS://Listed.test:443',
    'http://[0:0:0:0:0:0:0:2]:80',
    'capacitor://localhost',
  ];
  const app = useApp({ platform, options: { transports: [wsServer({ origins })] } });
  const open = (origin: string, host: string) => openWs(app.url, { origin, headers: { host } });

  it.each([
    ['https://app.test', 'app.test:443'],
    ['http://app.test', 'APP.test:80'],
    ['https://app.test:443', 'app.test'],
    ['https://[::1]', '[0:0:0:0:0:0:0:1]:443'],
    ['https://listed.test', 'app.test'],
    ['http://[::2]', 'app.test'],
    ['capacitor://localhost', 'app.test'],
  ])('takes %s at the host %s', async (origin, host) => {
    const { socket } = await open(origin, host);
    expect(socket.readyState).toBe(socket.OPEN);
    socket.terminate();
  });

  it.each([
    ['http://app.test', 'app.test:443'],
    ['https://app.test', 'app.test:80'],
    ['https://app.test', 'app.test:8443'],
    ['https://app.test:8443', 'app.test'],
    ['https://other.test', 'app.test@other.test'],
    ['https://other.test', 'other.test/app.test'],
    ['http://listed.test', 'app.test'],
    ['https://listed.test:8443', 'app.test'],
    ['https://other.test@listed.test', 'app.test'],
    ['other://localhost', 'app.test'],
    ['null', 'null'],
  ])('refuses %s at the host %s', (origin, host) =>
    expect(open(origin, host)).rejects.toThrow('403'),
  );
});
