import type { KindName } from '../../src/resources/kinds.ts';

export interface KindTab {
  readonly key: string;
  readonly title: string;
  /** What one is for, to say where there is none. */
  readonly purpose: string;
}

export const KIND_TABS: Readonly<Record<KindName, KindTab>> = {
  route: { key: '1', title: 'Routes', purpose: 'A route says which requests go where.' },
  upstream: { key: '2', title: 'Upstreams', purpose: 'An upstream is a set of servers that routes can share.' },
  service: { key: '3', title: 'Services', purpose: 'A service is an upstream and plugins that routes can share.' },
  consumer: {
    key: '4',
    title: 'Consumers',
    purpose: 'A consumer is a caller that the gateway recognises, for example by an API key.',
  },
  consumer_group: { key: '5', title: 'Groups', purpose: 'A group holds plugins that several consumers share.' },
  global_rule: { key: '6', title: 'Global rules', purpose: 'A global rule holds plugins that run on every request.' },
  plugin_config: { key: '7', title: 'Plugin configs', purpose: 'A plugin config holds plugins that routes can share.' },
  credential: { key: '8', title: 'Credentials', purpose: "A credential is one of a consumer's keys or logins." },
  ssl: { key: '9', title: 'Certificates', purpose: 'A certificate lets the gateway serve a name over TLS.' },
  stream_route: { key: '0', title: 'Stream routes', purpose: 'A stream route carries TCP or UDP.' },
  plugin_metadata: {
    key: 'M',
    title: 'Metadata',
    purpose: "A plugin's metadata holds the settings that all of its uses share.",
  },
  secret: {
    key: 'S',
    title: 'Secrets',
    purpose: 'A secret manager, such as Vault, supplies the values of $secret:// references.',
  },
  proto: { key: 'B', title: 'Protos', purpose: 'A proto describes a gRPC service.' },
  graphql_cost_decoration: {
    key: 'Q',
    title: 'GraphQL costs',
    purpose: 'A cost decoration sets what one field of a GraphQL service costs in a rate limit.',
  },
};
