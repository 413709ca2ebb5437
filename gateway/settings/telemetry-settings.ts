import { resolve } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import type { GatewaySettings } from '../sdk/declarations.ts';
import { describeUnknownVariable, unknownVariablesIn } from '../sdk/known-variables.ts';
import { type AccessLogSettings, createLogFile, STDOUT } from '../telemetry/access-log.ts';
import { DEFAULT_METRICS_PATH } from '../telemetry/metrics/exposition.ts';
import { DEFAULT_MAX_SERIES } from '../telemetry/metrics/store.ts';
import { DEFAULT_RETENTION_DAYS } from '../telemetry/usage/ledger.ts';
import { inConfigFolder } from './config-folder.ts';
import type { Config } from './config-schema.ts';
import { metricsAddress } from './listen-settings.ts';
import type { ServeFlags, Settings } from './settings.ts';

export function telemetrySettings(
  flags: ServeFlags,
  config: Config,
  { metrics }: GatewaySettings,
  notices: string[],
): Settings['telemetry'] {
  const { usage = {} } = config.gw ?? {};
  return {
    metrics: metricsAddress(flags, metrics),
    metricsPath: metrics?.path ?? DEFAULT_METRICS_PATH,
    metricPrefix: metrics?.prefix ?? 'apisix_',
    maxSeries: metrics?.maxSeries ?? DEFAULT_MAX_SERIES,
    usageDays: usage.enable === false ? undefined : (usage.retention_days ?? DEFAULT_RETENTION_DAYS),
    accessLog: accessLog(flags, config, notices),
  };
}

function accessLog(flags: ServeFlags, config: Config, notices: string[]): AccessLogSettings | undefined {
  const { enable_access_log, access_log, access_log_format, access_log_format_escape } =
    config.nginx_config?.http ?? {};
  const configured = (enable_access_log ?? access_log !== undefined) ? (access_log ?? 'logs/access.log') : 'off';
  const written = flags.accessLog ?? (configured === 'off' && flags.accessLogFormat ? STDOUT : configured);
  if (written === 'off') return undefined;
  const file = flags.accessLog === undefined ? inConfigFolder(flags, written) : resolve(written);
  const path = [STDOUT, '/dev/stdout'].includes(written) ? STDOUT : file;
  try {
    if (path !== STDOUT) createLogFile(path);
  } catch (cause) {
    const problem = `Cannot write the access log ${path}: ${describeError(cause)}.`;
    if (flags.accessLog !== undefined)
      throw new GwError('BAD_FILE', problem, { fix: 'Give --access-log another file, or - for stdout.', cause });
    // A config.yaml from an APISIX machine names that machine's folders.
    notices.push(`${problem} There will be none.`);
    return undefined;
  }
  const format = flags.accessLogFormat ?? access_log_format ?? 'text';
  for (const name of unknownVariablesIn(format))
    notices.push(`the access log's format ${describeUnknownVariable(name)}`);
  return { path, format, escape: access_log_format_escape === 'json' ? 'json' : 'default' };
}
