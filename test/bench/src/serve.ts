// A contender's own process. It reports its port, and ends with its parent.
import { httpServers } from './http-servers.js';

process.on('disconnect', () => process.exit());
process.send!(await httpServers[process.argv[2]]());
