import { GwError } from '../../../src/errors.ts';
import { formatPath, type JsonObject, type Path, tryParseJson, withValueAt } from '../../../src/json.ts';
import type { Findings } from '../../../src/migrate/findings.ts';
import { describeRef } from '../../../src/resources/keys.ts';
import { privatePaths } from '../../../src/resources/secrets.ts';
import type { PluginRegistry } from '../../rules/registry.ts';
import { secretFields } from '../../rules/secret-fields.ts';
import type { StoreSettings } from '../../settings/settings.ts';
import { entryOf } from '../../store/etcd/entry.ts';
import { describeOutage } from '../../store/etcd/failures.ts';
import { APISIX_DEFAULT_KEYRING, FieldCipher } from '../../store/etcd/field-cipher.ts';
import { ORDER_KEY, ruleAt } from '../../store/etcd/missed-revisions.ts';
import { type EtcdRecord, EtcdSession, type EtcdSettings } from '../../store/etcd/session.ts';
import { unreadableByApisix } from '../going-back.ts';
import { type RuleSource, type SourceRule, subjectOf, WITHHELD } from '../source.ts';

/** One listing, with no watch and no write. */
export async function readEtcd(
  { etcd, keyring }: Extract<StoreSettings, { type: 'etcd' }>,
  registry: PluginRegistry,
  forward: Findings,
  back: Findings,
): Promise<RuleSource> {
  const records = new Map((await list(etcd)).map((record) => [record.key, record]));
  const cipher = new FieldCipher(keyring, secretFields(registry));
  const rules: SourceRule[] = [];
  for (const record of records.values()) {
    const [ref, entry] = [ruleAt(record.key), entryOf(record, records, cipher)];
    if (ref && entry) rules.push({ ...ref, value: entry.value, stored: tryParseJson(record.text ?? '') as JsonObject });
    else if (ref) {
      const [problem, fix] = [
        'A value in etcd is not a JSON object, and is passed over.',
        'Write it again, or delete it.',
      ];
      forward.add({ severity: 'warning', code: 'not-json', problem, fix }, { name: describeRef(ref), key: record.key });
    }
  }
  for (const rule of rules) {
    for (const path of cipher.unreadableByApisix(rule, rule.stored as JsonObject))
      back.add(unreadableByApisix(formatPath(path)), subjectOf(rule));
  }
  if (cipher.hasOpenedAny && keyring.keys.every((key) => APISIX_DEFAULT_KEYRING.keys.includes(key))) {
    forward.add({
      severity: 'note',
      code: 'default-keyring',
      problem: "The secrets in etcd are encrypted with APISIX's default keys, which are public. gw reads them.",
      fix: 'Put a key of your own first in apisix.data_encryption.keyring, on both sides, and keep the old ones after it.',
    });
  }
  // APISIX encrypts each of these fields. So they can be plain only if the ring is right, or gw has written them.
  const mayBePlain =
    cipher.hasOpenedAny || records.has(ORDER_KEY) || (keyring !== APISIX_DEFAULT_KEYRING && !keyring.encrypts);
  return {
    description: `etcd at ${etcd.hosts.join(', ')} under ${etcd.prefix}`,
    isOnEtcd: true,
    rules: rules.map((rule) => withUnopenedReported(rule, cipher.unopened(rule, rule.value), mayBePlain, forward)),
  };
}

async function list(settings: EtcdSettings): Promise<EtcdRecord[]> {
  let problem = '';
  for (const host of settings.hosts) {
    const session = new EtcdSession(host, settings);
    try {
      // It gives up sooner than a listing does.
      await session.modifiedIndexOf(ORDER_KEY);
      return (await session.list()).records;
    } catch (error) {
      problem = describeOutage(session, error);
    } finally {
      session.close();
    }
  }
  throw new GwError('ETCD_DOWN', `${problem}.`, {
    fix: 'Run the check where gw will run, give --etcd an address that works from here, or use --server.',
  });
}

function withUnopenedReported(rule: SourceRule, paths: Path[], mayBePlain: boolean, findings: Findings): SourceRule {
  let { value, isRefused } = rule;
  for (const path of paths) {
    const isPrivateKey = privatePaths(rule.kind, value).some((own) => own.every((step, at) => path[at] === step));
    const isSure = isPrivateKey || !mayBePlain;
    findings.add(
      {
        severity: isSure ? 'blocker' : 'warning',
        code: 'wrong-keyring',
        problem: `\`${formatPath(path)}\` ${isSure ? 'is' : 'looks'} encrypted, and no key of the keyring opens it. gw would take it for the secret itself.`,
        fix: `Give gw every key of APISIX's apisix.data_encryption.keyring.${isSure ? '' : ' If the secret is plain base64, all is well.'}`,
      },
      subjectOf(rule),
    );
    if (isSure) value = withValueAt(value, path, WITHHELD) as JsonObject;
    isRefused ||= isSure;
  }
  return { ...rule, value, isRefused };
}
