// A contender's own process. It reports its port, then its memory when asked, and ends with its parent.
import { mcpServers, streamServers } from './feature-servers.js';
import { guardedServers } from './guarded-peers.js';
import { httpServers } from './http-servers.js';
import { heapUsed } from './report.js';
import { socketServers } from './socket-peers.js';

process.on('disconnect', () => process.exit());
process.on('message', () => process.send!({ heap: heapUsed(), rss: process.memoryUsage.rss() }));
process.send!(
  await { ...guardedServers, ...streamServers, ...mcpServers, ...httpServers, ...socketServers }[
    process.argv[2]
  ](),
);
