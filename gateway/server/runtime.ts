import { valueAt } from '../../src/json.ts';
import { FileAppender } from '../base/files/appender.ts';
import type { Log } from '../base/log.ts';
import { ResourcePool } from '../base/shared-resources.ts';
import { OutboundClient } from '../outbound/http-client.ts';
import { Mirrors } from '../pipeline/mirror.ts';
import { Rules } from '../rules/rules.ts';
import type { Plugin } from '../sdk/plugin.ts';
import type { Settings } from '../settings/settings.ts';
import { keyValueStoreOver } from '../state/key-value-store.ts';
import type { Counters, MachineState } from '../state/shared-state.ts';
import { sharedStateClient } from '../state/shared-state-client.ts';
import type { SharedStateLink } from '../state/shared-state-link.ts';
import { Telemetry, type TelemetrySink } from '../telemetry/telemetry.ts';
import { DiscoveryBoard } from '../upstream/discovery/board.ts';
import { NameCache } from '../upstream/dns/name-cache.ts';
import { HealthBoard } from '../upstream/health/board.ts';
import { PluginInstaller } from './user-plugins/installer.ts';

/** What every process of a gateway has: compiled rules, and the state that they use. */
export interface Runtime {
  readonly rules: Rules;
  readonly health: HealthBoard;
  readonly discovery: DiscoveryBoard;
  readonly plugins: PluginInstaller;
  readonly telemetry: Telemetry;
  close(): Promise<void>;
}

/** The way to the one process that keeps the machine's counters, health and telemetry. */
export interface Primary extends TelemetrySink {
  counters(scope: string): Counters;
  readonly sharedState: SharedStateLink;
  readonly reportHealth: HealthBoard['report'];
  readonly discover: DiscoveryBoard['discover'];
}

export function createRuntime(settings: Settings, plugins: readonly Plugin[], primary: Primary, log: Log): Runtime {
  const { routerMode, bodyLimits, keepAlive, aliases, trustedCertificates } = settings;
  const state: MachineState = {
    counters: (scope) => primary.counters(scope),
    keyValues: (scope) => keyValueStoreOver(scope, (call) => primary.sharedState.ask('keyValue', call)),
    ...sharedStateClient(settings.cacheZones, settings.workers, primary.sharedState, log),
  };
  const resources = new ResourcePool(log);
  const names = new NameCache(settings.dns, log);
  const discovery = new DiscoveryBoard(primary.discover);
  const outbound = new OutboundClient(trustedCertificates, aliases);
  const mirrors = new Mirrors(log);
  const health = new HealthBoard(primary.reportHealth);
  const telemetry: Telemetry = new Telemetry(
    settings.telemetry,
    primary,
    (key) => rules.catalog.at(key) !== undefined,
    log,
  );
  const installer: PluginInstaller = new PluginInstaller(settings, plugins, () => rules.environment);
  const rules = new Rules({
    registry: installer.registry,
    lua: () => installer.lua,
    attributesOf: (plugin) => valueAt(installer.current.attributes, [plugin]),
    outbound,
    mirrors,
    resources,
    files: new FileAppender(settings.files),
    telemetry,
    httpsPort: settings.httpsPort,
    hasStreamPorts:
      settings.proxy.udpPorts.length > 0 || settings.proxy.ports.some(({ serves }) => serves.startsWith('tcp')),
    ...{ state, log, names, discovery, health, routerMode, bodyLimits, keepAlive, aliases, trustedCertificates },
  });
  return {
    rules,
    health,
    discovery,
    plugins: installer,
    telemetry,
    async close() {
      await installer.lua.close();
      await telemetry.close();
      mirrors.close();
      names.close();
      await Promise.all([resources.close(), outbound.close()]);
    },
  };
}
