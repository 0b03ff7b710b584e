import { getHeapStatistics } from 'node:v8';

/** The most heap that this process may have, in bytes. The fixed limits on memory are shares of it. */
export const HEAP_LIMIT = getHeapStatistics().heap_size_limit;
