import { setFlagsFromString } from 'node:v8';

/** Node 24's. A later V8 may have dropped a flag, and would complain of it. */
const NEWEST_KNOWN_V8 = 13;

const KNOWN_FLAGS = [
  // Having seen a burst of lasting connections, V8 would put the parts of all later sockets straight into the old
  // heap. Short connections would then cost a fifth more CPU, and over 100 MB.
  '--no-allocation-site-pretenuring',
  // By default the heap may grow to four times what is live, and closed HTTP/2 streams hold more memory outside it.
  '--heap-growing-percent=30',
  // A request passes through many small functions, more than the default budget joins.
  '--max-inlined-bytecode-size-cumulative=3000',
];

/** How V8 is set for carrying traffic. */
export const ENGINE_FLAGS = Number.parseInt(process.versions.v8, 10) <= NEWEST_KNOWN_V8 ? KNOWN_FLAGS : [];

/** Only for a process that is gw's own, and before it loads the gateway. */
export function setEngineFlags(): void {
  for (const flag of ENGINE_FLAGS) setFlagsFromString(flag);
}
