import type { JsonObject, Path } from '../json.ts';
import type { CostDecoration, Proto } from './schemas/api-definitions.ts';
import type { Consumer, Credential, PluginSet } from './schemas/plugin-holders.ts';
import type { Route, Service, StreamRoute } from './schemas/routing.ts';
import type { Ssl } from './schemas/ssl.ts';
import type { Upstream } from './schemas/upstream.ts';

export interface Resources {
  route: Route;
  service: Service;
  upstream: Upstream;
  consumer: Consumer;
  credential: Credential;
  consumer_group: PluginSet;
  plugin_config: PluginSet;
  global_rule: PluginSet;
  plugin_metadata: JsonObject;
  ssl: Ssl;
  stream_route: StreamRoute;
  secret: JsonObject;
  proto: Proto;
  graphql_cost_decoration: CostDecoration;
}

export type KindName = keyof Resources;

export interface ReferenceField {
  /** It may have `EACH`. */
  readonly path: Path;
  readonly kind: KindName;
  /** The target may be deleted without `force`. */
  readonly weak?: boolean;
  /** It may name an object that does not exist yet. */
  readonly mayDangle?: boolean;
}
