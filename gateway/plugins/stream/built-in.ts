import type { StreamPlugin } from '../../sdk/stream-plugin.ts';
import { ipRestriction } from './ip-restriction.ts';
import { limitConn } from './limit-conn.ts';
import { prometheus } from './prometheus.ts';
import { syslog } from './syslog.ts';
import { trafficSplit } from './traffic-split.ts';

export const builtInStreamPlugins: readonly StreamPlugin[] = [
  ipRestriction,
  limitConn,
  prometheus,
  syslog,
  trafficSplit,
];
