import type { JsonObject } from '../../../src/json.ts';

export interface Backend {
  readonly namespace: string | undefined;
  /** Of the Service, and of its ApisixUpstream. */
  readonly name: string;
  /** Without one there is no Service: the ApisixUpstream says where the nodes are. */
  readonly port?: number | string;
  readonly isUdp?: boolean;
  readonly subset?: string;
  readonly byClusterIp?: boolean;
  /** Fields of the upstream that the route insists on. */
  readonly overrides?: JsonObject;
}
