// Where the same config.yaml means something else to gw, mostly because a default differs.

import { causeAndFix, type Findings, type Remark } from '../../src/migrate/findings.ts';
import { describeUnknownVariable, unknownVariablesIn } from '../sdk/known-variables.ts';
import { isFormerLayout } from '../settings/config-schema.ts';
import type { Configuration } from './configuration.ts';

export function checkSettings({ config, settings, subjectAt }: Configuration, findings: Findings): void {
  const { apisix = {}, deployment = {}, nginx_config: { http = {}, worker_processes } = {} } = config;
  const add = (setting: string, severity: Remark['severity'], problem: string, fix: string): void =>
    findings.add({ severity, code: 'setting-differs', problem, fix }, subjectAt(setting.split('.')));
  const servesHttp = settings.proxy.ports.some(({ serves }) => serves.startsWith('http'));

  const formatNotices = unknownVariablesIn(http.access_log_format ?? '').map(
    (name) => `the access log's format ${describeUnknownVariable(name)}`,
  );
  // That the embedded store is used is a blocker, and is reported with the rules.
  for (const notice of [...settings.notices, ...formatNotices].filter((text) => !text.includes('embedded store'))) {
    const { problem, fix } = causeAndFix(notice, 'Change that setting, unless it is meant.');
    findings.add({ severity: 'warning', code: 'start-notice', problem: `gw says at its start: ${problem}`, fix });
  }
  if (Object.keys(config).length === 0) {
    const problem = 'config.yaml has no settings, so the defaults apply.';
    findings.add({ severity: 'warning', code: 'start-notice', problem, fix: "Check that it is APISIX's file." });
  }
  if (isFormerLayout(config)) {
    add(
      'apisix',
      'warning',
      "The Admin API's settings are in APISIX 2's place, so gw takes 2.12's defaults for the router and X-Forwarded-Host. Its Admin API answers as v3 does.",
      'Coming from APISIX 2, update scripts that read `node` from replies. APISIX 3 ignores these settings: remove them.',
    );
  }
  if (servesHttp && http.enable_access_log === undefined && http.access_log === undefined) {
    add(
      'nginx_config.http.access_log',
      'warning',
      'APISIX writes an access log by default, and gw does not.',
      'To keep it, name a file there, or give gw serve --access-log FILE.',
    );
  }
  if (servesHttp && worker_processes === undefined) {
    add(
      'nginx_config.worker_processes',
      'note',
      'APISIX starts a worker for each core by default, and gw one in all.',
      'If one core is not enough, set it to auto.',
    );
  }
  if (apisix.delete_uri_tail_slash && apisix.normalize_uri_like_servlet) {
    add(
      'apisix.delete_uri_tail_slash',
      'warning',
      'This takes effect on gw. In APISIX, normalize_uri_like_servlet undoes it.',
      'Remove it to keep the routing as it is.',
    );
  }
  const { keys, keyRequired } = settings.admin.access;
  if (settings.admin.listen && settings.store.type !== 'file' && keyRequired && keys.some(({ key }) => key === '')) {
    add(
      isFormerLayout(config) ? 'apisix.admin_key' : 'deployment.admin.admin_key',
      'warning',
      "No admin key is set, so gw makes one of its own. APISIX's would get 401.",
      'Write the key that your tools use there.',
    );
  }
  if (
    apisix.stream_proxy &&
    apisix.proxy_mode === undefined &&
    !isFormerLayout(config) &&
    deployment.role !== 'control_plane'
  ) {
    add(
      'apisix.stream_proxy',
      'warning',
      'gw opens these ports. Without apisix.proxy_mode, APISIX 3.18 does not.',
      'Set apisix.proxy_mode to http&stream to have them on both sides, or to http for neither.',
    );
  }
  const diskZones = (apisix.proxy_cache?.zones ?? []).some(({ disk_path }) => disk_path !== undefined);
  const exclusive = {
    'apisix.status': apisix.status,
    'apisix.stream_proxy': settings.proxy.udpPorts[0] ?? settings.proxy.ports.find(({ serves }) => /^tcp/.test(serves)),
    'apisix.proxy_cache.zones': diskZones,
  };
  for (const [setting] of Object.entries(exclusive).filter(([, isUsed]) => isUsed)) {
    add(
      setting,
      'note',
      'These name ports or folders that APISIX and gw cannot share, and that no flag of gw serve moves.',
      'To run both on one machine, give gw a copy of config.yaml with others.',
    );
  }
}
