import { parseAddress } from '../../../src/address.ts';
import { invalid, type RedisTarget, type WithDefaults } from '../api.ts';
import type { redisFields } from './redis-fields.ts';

type RedisConf = WithDefaults<{ type: 'object'; properties: typeof redisFields }> & {
  readonly policy: string;
  readonly sync_interval?: number;
};

const DEFAULT_PORT = 6379;

/** Where a limiter's fields say that its counters are. Nothing for the policy `local`. */
export function redisTarget(conf: RedisConf): RedisTarget | undefined {
  const { policy, sync_interval: sync = -1, redis_database: database } = conf;
  if (policy === 'local') return undefined;
  if (sync !== -1 && sync < 0.1) throw invalid(['sync_interval'], 'must be at least 0.1, or -1 for every request');
  const viaSentinel = policy === 'redis-sentinel';
  const [usesTls, verify] =
    policy === 'redis-cluster'
      ? [conf.redis_cluster_ssl, conf.redis_cluster_ssl_verify]
      : [conf.redis_ssl, conf.redis_ssl_verify];
  const common = {
    username: conf.redis_username,
    password: conf.redis_password,
    connectTimeoutMs: viaSentinel ? conf.redis_connect_timeout : conf.redis_timeout,
    commandTimeoutMs: viaSentinel ? conf.redis_read_timeout : conf.redis_timeout,
    idleMs: conf.redis_keepalive_timeout,
    tls: usesTls ? { verify } : undefined,
    syncMs: sync === -1 ? undefined : sync * 1000,
  };
  if (policy === 'redis')
    return { ...common, type: 'single', address: { host: conf.redis_host ?? '', port: conf.redis_port }, database };
  if (viaSentinel) {
    const sentinelLogin = { username: conf.sentinel_username, password: conf.sentinel_password };
    return {
      ...common,
      type: 'sentinel',
      sentinels: conf.redis_sentinels ?? [],
      master: conf.redis_master_name ?? '',
      database,
      sentinelLogin,
    };
  }
  const nodes = (conf.redis_cluster_nodes ?? []).map((text, index) => {
    const address = parseAddress(text);
    if (!address) throw invalid(['redis_cluster_nodes', index], 'must be HOST:PORT');
    return { host: address.host, port: address.port ?? DEFAULT_PORT };
  });
  return { ...common, type: 'cluster', nodes };
}
