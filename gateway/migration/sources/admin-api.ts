import { AdminClient } from '../../../src/client/admin-client.ts';
import { adminPath } from '../../../src/client/calls.ts';
import { isAbsent } from '../../../src/client/rules-client.ts';
import type { Target } from '../../../src/client/target.ts';
import { Transport } from '../../../src/client/transport.ts';
import { errorCode, GwError } from '../../../src/errors.ts';
import { isObject, type JsonObject, mapStrings, valueAt, withValueAt } from '../../../src/json.ts';
import type { Findings } from '../../../src/migrate/findings.ts';
import { describeKey, parseKey, type Rule } from '../../../src/resources/keys.ts';
import { privatePaths } from '../../../src/resources/secrets.ts';
import { SECTIONS } from '../../admin/configs/document.ts';
import { type RuleSource, WITHHELD } from '../source.ts';

/** Only GETs. */
export async function readAdminApi(target: Target, back: Findings): Promise<RuleSource> {
  const client = new AdminClient(target);
  try {
    const pushed = await pushedToApisix(target);
    if (pushed) return { description: `the APISIX at ${client.url}`, rules: pushed.map(withKeysWithheld) };
    const { details } = await client.status();
    const rules = (await client.rules.all()).rules.map(withKeysWithheld);
    if (!details) return { description: `the APISIX at ${client.url}`, rules };

    const { type: store } = details.store;
    const source = { description: `the gw at ${client.url}`, gw: { store, plugins: await client.plugins() } };
    if (store !== 'etcd') return { ...source, rules };
    // The API shows what was written. Only the gateway knows what etcd has.
    for (const { code, subject = '', fix } of await client.insight.doctor()) {
      const problem = 'etcd has it in a form that APISIX would refuse or misread; `gw doctor` names the fields.';
      if (code === 'not-in-apisix-form')
        back.add({ severity: 'blocker', code, problem, fix }, { name: describeKey(subject), key: subject });
    }
    return { ...source, isOnEtcd: true, rules };
  } catch (error) {
    if (errorCode(error) !== 'NOT_ADMIN_API') throw error;
    throw new GwError('NOT_ADMIN_API', (error as Error).message, {
      fix: 'Give the Admin port of an APISIX 3 or a gw. For APISIX 2, or one with no Admin API, use -c config.yaml.',
    });
  } finally {
    await client.close();
  }
}

/** In its API-driven standalone mode, APISIX has its rules in one document, and no other path. */
async function pushedToApisix(target: Target): Promise<Rule[] | undefined> {
  const transport = new Transport(target);
  try {
    const { body } = await transport.send({ method: 'GET', path: adminPath('configs') });
    if (!transport.isApisix) return undefined;
    return SECTIONS.flatMap((section) =>
      [valueAt(body, [section])]
        .flat()
        .filter(isObject)
        .flatMap(({ modifiedIndex: _, ...value }) => {
          const id = value.id ?? value.username;
          const ref = id === undefined ? undefined : parseKey(`${section}/${id}`);
          if (ref?.kind === 'credential') delete value.id;
          return ref ? { ...ref, value } : [];
        }),
    );
  } catch (error) {
    if (isAbsent(error) || valueAt(error, ['status']) === 400) return undefined;
    throw error;
  } finally {
    await transport.close();
  }
}

/** An Admin API leaves private keys out, masks them, or shows them encrypted. */
function withKeysWithheld({ kind, id, value: shown }: Rule): Rule {
  let value: unknown = shown;
  for (const path of privatePaths(kind, shown)) {
    const withheld = mapStrings(valueAt(shown, path), (text) => (text.startsWith('$') ? text : WITHHELD));
    value = withValueAt(value, path, withheld);
  }
  const { certs } = shown;
  const missing = kind === 'ssl' && { key: WITHHELD, ...(Array.isArray(certs) && { keys: certs.map(() => WITHHELD) }) };
  return { kind, id, value: { ...missing, ...(value as JsonObject) } };
}
