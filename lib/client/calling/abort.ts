export { whenAborted } from '../../support/abort.js';
