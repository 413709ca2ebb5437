import type { Reply } from './api.ts';

/** A reply for a plugin that could not do its work. The tap and `doctor` show `detail`; the client does not get it. */
export function failedReply(reply: Reply, detail: string): Reply {
  return { ...reply, fault: { kind: 'plugin_failed', detail } };
}
