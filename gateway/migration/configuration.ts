// Reads config.yaml as `gw serve` does, but goes on after what would stop that.
import { readdirSync } from 'node:fs';
import { dirname } from 'node:path';
import { describeError, GwError } from '../../src/errors.ts';
import { formatPath, type Path, valueAt, withValueAt } from '../../src/json.ts';
import { causeAndFix, type Findings, type Subject } from '../../src/migrate/findings.ts';
import { formatProblem } from '../../src/schema/problems.ts';
import type { UnknownField } from '../../src/schema/unknown-fields.ts';
import { readConfigFile } from '../settings/config-file.ts';
import { withProfile } from '../settings/config-folder.ts';
import type { Config } from '../settings/config-schema.ts';
import { settingsOf } from '../settings/resolve.ts';
import type { ServeFlags, Settings } from '../settings/settings.ts';
import { placeIn } from './source.ts';

export interface Configuration {
  /** Absent if none was given. */
  readonly file: string | undefined;
  readonly config: Config;
  readonly ignored: readonly UnknownField[];
  readonly settings: Settings;
  /** Whether a mistake has cost it a setting that says where the rules are. */
  readonly hasLostStore: boolean;
  subjectAt(path: Path): Subject;
}

/** The settings that can fit the schema and still stop the start, as by naming a file that is not there. */
const FALLIBLE: readonly Path[] = [
  'apisix.ssl.ssl_trusted_certificate',
  'apisix.stream_proxy',
  'apisix.https_admin',
  'apisix.dns_resolver',
  'apisix.proxy_cache',
  'deployment.admin.https_admin',
  'deployment.etcd.tls',
  'deployment.etcd.host',
  'etcd.tls',
  'etcd.host',
  'discovery.dns',
].map((name) => name.split('.'));
const OF_THE_STORE =
  /^((deployment\.)?etcd($|\.(host|prefix|user|password|tls))|deployment\.role|apisix\.config_center)/;

export function readConfiguration(given: ServeFlags, findings: Findings): Configuration {
  // Settings that name an access log would create it.
  const flags = { ...withProfile(given, process.env), accessLog: 'off' };
  const { config: file } = flags;
  let hasLostStore = false;
  const refuse = (path: Path, subject: Subject, cause: string, fix: string): void => {
    hasLostStore ||= OF_THE_STORE.test(formatPath(path));
    findings.add({ severity: 'blocker', code: 'bad-setting', problem: `${cause} gw would not start.`, fix }, subject);
  };
  const read =
    file === undefined
      ? undefined
      : readConfigFile(file, process.env, (mistake, position) => {
          const otherwise = mistake.lacking ? "Set it as APISIX's environment has it, here and for gw." : 'Correct it.';
          const { problem, fix } = causeAndFix(formatProblem(mistake), otherwise);
          refuse(mistake.path, { name: formatPath(mistake.path), at: placeIn(file, position) }, problem, fix);
        });
  const subjectAt = (path: Path): Subject => ({
    name: formatPath(path),
    ...(read && valueAt(read.config, path) !== undefined && { at: placeIn(file as string, read.locate(path)) }),
  });

  const attempt = (config: unknown): Settings | GwError => {
    try {
      return settingsOf(flags, config as Config, process.env);
    } catch (error) {
      if (error instanceof GwError) return error;
      throw error;
    }
  };
  let usable: unknown = read?.config ?? {};
  let settings = attempt(usable);
  while (settings instanceof GwError) {
    const error = settings;
    const without = (path: Path): unknown => withValueAt(usable, path, undefined);
    const culprit = FALLIBLE.find(
      (path) => valueAt(usable, path) !== undefined && describeError(attempt(without(path))) !== describeError(error),
    );
    if (!culprit) throw error;
    refuse(culprit, subjectAt(culprit), error.message, error.fix ?? 'Correct it.');
    usable = without(culprit);
    settings = attempt(usable);
  }
  if (file !== undefined) noteProfiles(file, findings);
  return { file, config: read?.config ?? {}, ignored: read?.ignored ?? [], settings, hasLostStore, subjectAt };
}

function noteProfiles(file: string, findings: Findings): void {
  const { APISIX_PROFILE: profile } = process.env;
  const others = readdirSync(dirname(file)).filter((name) => /^config-(?!default\.).+\.yaml$/.test(name));
  if (profile && !file.endsWith(`config-${profile}.yaml`)) {
    findings.add({
      severity: 'warning',
      code: 'profile',
      problem: `With APISIX_PROFILE=${profile}, APISIX reads config-${profile}.yaml. gw reads ${file} instead.`,
      fix: 'Put that file beside config.yaml, or unset the variable.',
    });
  }
  for (const name of profile ? [] : others) {
    const problem = 'The folder has files for a profile, and APISIX_PROFILE is not set here.';
    const fix = 'If APISIX runs with it, set it for this check and for gw too.';
    findings.add({ severity: 'note', code: 'profile', problem, fix }, { name });
  }
}
