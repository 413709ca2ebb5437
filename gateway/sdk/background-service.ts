import type { Log } from '../base/log.ts';
import type { Cluster } from '../store/store.ts';
import type { NodeFacts } from './node-facts.ts';

export interface ServiceSetup {
  /** Aborted when the service is to end: at a shutdown, and at a reload of the plugins, which starts it again. */
  readonly signal: AbortSignal;
  readonly log: Log;
  /** The plugin's section of `plugin_attr` in config.yaml. */
  readonly attributes: unknown;
  /** Whether `plugins` in config.yaml names the plugin. Without that list, every built-in plugin is on. */
  readonly isListed: boolean;
  /** Absent unless the rules are in etcd. */
  readonly cluster: Cluster | undefined;
  node(): Promise<NodeFacts>;
}

/** Runs in the primary process, whether or not a rule has the plugin. It settles when it has ended. */
export type BackgroundService = (setup: ServiceSetup) => Promise<void>;
