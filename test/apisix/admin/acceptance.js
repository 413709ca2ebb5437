// Writes variations of a subject to both gateways, and compares what they accept and what they then give back.
import { builtInPlugins } from '../../../dist/gateway/plugins/built-in.js';
import { builtInStreamPlugins } from '../../../dist/gateway/plugins/stream/built-in.js';
import { apisixForm } from '../../../dist/gateway/rules/apisix-form.js';
import { apisixRefusals } from '../../../dist/gateway/rules/apisix-refusals.js';
import { PluginRegistry } from '../../../dist/gateway/rules/registry.js';
import { valueAt } from '../../../dist/src/json.js';
import { parseKey } from '../../../dist/src/resources/keys.js';
import { MASK } from '../../../dist/src/resources/secrets.js';
import { randomFor } from '../harness/cases.js';
import { differences } from '../harness/verdicts.js';
import { knownInAdmin } from './known.js';
import { Field } from './values.js';

const COMBINATIONS = 40;
const registry = new PluginRegistry(builtInPlugins);
registry.stream.replace(builtInStreamPlugins);

/** A `host` is a URL in some plugins, which only their examples show. */
const isUrl = (value) => /^http:/.test(value);

/** Each field in turn takes each of its values. Then several at once take fitting ones, by the seed. */
function* variations({ name, schemas, base: given, skipped }, world, seed) {
  const root = new Field(schemas, world);
  const base = given ?? root.usual;
  const fields = root.below((path) => skipped.test(path));
  yield { field: '', conf: base };
  for (const value of [{}, [], 'text', { ...base, unheard_of: 1 }]) yield { field: '', value, conf: value };
  for (const { path, all } of fields)
    for (const value of all) yield { field: path.join('.'), value, conf: root.with(base, path, value) };
  const random = randomFor(seed, name + JSON.stringify(Object.keys(base)));
  for (let count = 0; count < Math.min(COMBINATIONS, fields.length * 2); count++) {
    const changes = random
      .times(2 + random.below(3), () => random.pick(fields))
      .map(({ path, fitting }) => [path, isUrl(valueAt(base, path)) ? world.service.url : random.pick(fitting)]);
    yield {
      field: changes.map(([path]) => path.join('.')).join(' '),
      conf: changes.reduce((conf, [path, value]) => root.with(conf, path, value), base),
    };
  }
}

/** gw checks an upstream's health without waiting for a request, and a generated port may be anyone's. */
const withoutProbes = (conf) => (conf.checks && conf.nodes ? { ...conf, nodes: [] } : conf);

async function write(gateway, path, object) {
  const { ok, status, body } = await gateway.admin('PUT', path, object);
  if (!ok) return { answer: status, message: body.error_msg ?? '' };
  const { create_time, update_time, ...stored } = (await gateway.admin('GET', path)).body.value ?? {};
  return {
    answer: 'accepted',
    warnings: body.warnings ?? [],
    stored: { ...stored, isStamped: Boolean(create_time && update_time) },
  };
}

/** Whether an APISIX that shares gw's etcd takes what gw would store there, or else gw warns of it. */
async function isSafeOnEtcd(apisix, path, object) {
  const ref = parseKey(path);
  if (apisixRefusals(ref, object, { registry }).length > 0) return true;
  return (await apisix.admin('PUT', path, apisixForm(ref, object, registry))).ok;
}

export async function compareAcceptance({ apisix, gw, verdicts, seed, world, verbose }, subject) {
  const { name, path, wrap } = subject;
  const tried = new Set();
  for (const { field, value, conf } of variations(subject, world, seed)) {
    const object = wrap(withoutProbes(conf));
    if (tried.has(JSON.stringify(object))) continue;
    tried.add(JSON.stringify(object));
    const [inApisix, inGw] = await Promise.all([write(apisix, path, object), write(gw, path, object)]);
    const { isStamped: _, ...stored } = inGw.stored ?? {};
    const onlyInGw = inGw.stored && !inApisix.stored;
    const input = { name, field, value, conf, apisix: inApisix, gw: inGw };
    if (onlyInGw)
      input.isSafeOnEtcd = await isSafeOnEtcd(apisix, path, JSON.stringify(stored).includes(MASK) ? object : stored);
    const found =
      inApisix.answer === inGw.answer
        ? differences(inApisix.stored, inGw.stored, ['stored'])
        : [{ field: 'answer', apisix: inApisix.answer, gw: inGw.answer }];
    if (verbose) verdicts.print(JSON.stringify(input));
    const shown = { value, why: inApisix.message ?? inGw.message, conf };
    verdicts.judge({ name: `${name} ${field}`, input, shown, found, known: knownInAdmin });
  }
}
