// What `GET /gw/cluster` answers.

export interface ClusterNode {
  readonly id: string;
  readonly hostname: string;
  readonly version: string;
  readonly started: string;
  /** As in `GET /gw/status`. */
  readonly listeners: Readonly<Record<string, readonly string[]>>;
  /** How many stored objects it cannot serve as they are written. */
  readonly faulty: number;
  /** It is the one that answered. */
  readonly self: boolean;
}

export interface Cluster {
  /** Without etcd, only the gateway that answered. */
  readonly nodes: readonly ClusterNode[];
  /** Why the others could not be read. */
  readonly problem?: string;
}
