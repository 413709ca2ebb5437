// What `GET /gw/cluster` answers.
import type { Figures } from './traffic.ts';

export interface ClusterNode {
  readonly id: string;
  readonly hostname: string;
  readonly version: string;
  readonly started: string;
  /** As in `GET /gw/status`. */
  readonly listeners: Readonly<Record<string, readonly string[]>>;
  /** When it last reported. */
  readonly reported: string;
  /** How many stored objects it cannot serve as they are written. */
  readonly faulty: number;
  /** Its requests over `seconds`, up to that report. */
  readonly traffic: Figures & { readonly seconds: number };
  /** It is the one that answered. */
  readonly self: boolean;
}

export interface Cluster {
  /** Without etcd, only the gateway that answered. */
  readonly nodes: readonly ClusterNode[];
  /** Why the others could not be read. */
  readonly problem?: string;
}
