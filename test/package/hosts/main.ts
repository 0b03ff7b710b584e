// One process for all, as loading Nest takes longer than the tests.
import './enhancers.js';
import './peers.js';
import './upgrades.js';
