// What is wrong with objects on their own, or with how they refer to each other.

import { X509Certificate } from 'node:crypto';
import type { Finding } from '../../../src/insight/findings.ts';
import { formatPath, isObject, pathsLike, valueAt } from '../../../src/json.ts';
import { FIELDS_IN_PLUGINS } from '../../../src/resources/declared.ts';
import { describeKey, describeRef } from '../../../src/resources/keys.ts';
import { referencesOf } from '../../../src/resources/references.ts';
import type { Route } from '../../../src/resources/schemas/routing.ts';
import { formatProblem } from '../../../src/schema/problems.ts';
import type { PluginInstance } from '../../pipeline/chain.ts';
import type { StoredObject } from '../../rules/catalog.ts';
import { oddPatterns } from '../../rules/compile-match.ts';
import type { Rules } from '../../rules/rules.ts';
import { shadowsOf } from '../../rules/shadows.ts';
import { resolveReferences } from '../../secrets/references.ts';

export type ObjectFinding = Omit<Finding, 'subject'>;
export type ObjectCheck = (object: StoredObject, rules: Rules) => Iterable<ObjectFinding>;

const DAY_MS = 86_400_000;
const EXPIRY_WARNING_DAYS = 30;
const CERTIFICATE_FIELDS = [
  ['cert'],
  ['certs'],
  ['client', 'ca'],
  ['tls', 'client_cert'],
  ['upstream', 'tls', 'client_cert'],
  ...FIELDS_IN_PLUGINS.certificates,
];

export const compileProblems: ObjectCheck = function* (object, rules) {
  const { refusal, warnings = [] } = rules.problemsOf(object);
  const name = describeRef(object);
  if (refusal)
    yield {
      severity: 'error',
      code: 'invalid-object',
      problem: refusal.cause,
      fix: `Change that in ${name}, or take it out. Until then its requests get 503.`,
    };
  const odd =
    object.kind === 'route' && !refusal
      ? oddPatterns(object.value as Route, rules.environment.routerMode).map(formatProblem)
      : [];
  for (const warning of warnings) {
    if (odd.includes(warning))
      yield {
        severity: 'warning',
        code: 'unreachable-route',
        problem: `${name} cannot match as meant: ${warning}`,
        fix: 'Correct the pattern.',
      };
    else
      yield {
        severity: 'warning',
        code: 'not-honoured',
        problem: `${name}: ${warning}`,
        fix: 'Correct or remove that.',
      };
  }
};

export const danglingReferences: ObjectCheck = function* (object, { catalog }) {
  const { plugins } = object.value;
  const anonymous = Object.entries(isObject(plugins) ? plugins : {}).flatMap(([name, conf]) => {
    const id = valueAt(conf, ['anonymous_consumer']);
    return typeof id === 'string'
      ? [{ kind: 'consumer', id, path: ['plugins', name, 'anonymous_consumer'] } as const]
      : [];
  });
  for (const reference of [...referencesOf(object, object.value), ...anonymous]) {
    if (catalog.get(reference)) continue;
    yield {
      severity: 'error',
      code: 'dangling-reference',
      problem: `${describeRef(object)} refers to ${describeRef(reference)}, which does not exist`,
      fix: `Create ${describeRef(reference)}, or change \`${formatPath(reference.path)}\`.`,
    };
  }
};

export const unreachableRoutes: ObjectCheck = function* ({ kind, id, value }, rules) {
  const route = kind === 'route' ? rules.routes.get(id) : undefined;
  if (!route) return;
  const never = (why: string, fix: string): ObjectFinding => ({
    severity: 'warning',
    code: 'unreachable-route',
    problem: `route ${id} can never match: ${why}`,
    fix,
  });
  const shadows = shadowsOf(id, rules.routes);
  if (shadows.length > 0)
    yield never(
      `route ${shadows.join(' and route ')} ${shadows.length > 1 ? 'take' : 'takes'} all its requests first`,
      `Delete one of them, or give route ${id} a higher \`priority\`.`,
    );
  const contested = contradiction(value.vars);
  if (contested !== undefined)
    yield never(
      `its \`vars\` want $${contested} to have two values at once`,
      'Start the list with "OR", or use the operator "in".',
    );
};

export const nowhereToGo: ObjectCheck = function* (object, rules) {
  const name = describeRef(object);
  for (const { owner, nodes, unusable } of rules.upstreamsIn(object)) {
    if (nodes.configured.length > 0 || unusable !== undefined) continue;
    yield {
      severity: 'error',
      code: 'no-upstream',
      problem: `${describeKey(owner)} has no nodes, so its requests get 503`,
      fix: 'Give it one in `nodes`.',
    };
  }

  const route = object.kind === 'route' ? rules.routes.get(object.id) : undefined;
  if (!route || route.upstream !== undefined || route.refusal) return;
  const mayAnswer = ({ name: plugin, dryRun, phases }: PluginInstance): boolean => {
    const isOwnCode = dryRun === undefined && (phases.rewrite ?? phases.access ?? phases.beforeProxy) !== undefined;
    return (
      isOwnCode ||
      rules.environment.registry.plugins.get(plugin)?.declares?.mayAnswer ||
      (typeof dryRun === 'object' && 'answers' in dryRun)
    );
  };
  const plugins = [...rules.globalChain.plugins.values(), ...route.chain.plugins.values()];
  if (plugins.some(mayAnswer)) return;
  const shares = plugins.flatMap(({ upstreams = [] }) => upstreams.flatMap((choice) => choice.shares));
  const sentElsewhere = shares.filter(({ upstream }) => upstream !== undefined).length;
  if (sentElsewhere > 0 && sentElsewhere === shares.length) return;
  yield {
    severity: 'error',
    code: 'no-upstream',
    problem: `${name} has no upstream and no plugin that answers, so ${sentElsewhere > 0 ? 'some of ' : ''}its requests get 503`,
    fix: 'Give it an `upstream`, an `upstream_id` or a `service_id`.',
  };
};

/** A variable that must equal two different values. */
function contradiction(vars: unknown): string | undefined {
  if (!Array.isArray(vars) || !vars.every(Array.isArray)) return undefined;
  const differ = (a: unknown, b: unknown): boolean =>
    String(a) !== String(b) && !(typeof a !== typeof b && Number(a) === Number(b));
  // Until two differ, a variable has only a few spellings of one value here.
  const wanted = new Map<string, Set<unknown>>();
  for (const [name, , value] of vars.filter((term) => term.length === 3 && term[1] === '==')) {
    const earlier = wanted.get(name) ?? new Set();
    if ([...earlier].some((other) => differ(value, other))) return name;
    wanted.set(name, earlier.add(value));
  }
  return undefined;
}

export const expiringCertificates: ObjectCheck = function* (object, { environment }) {
  if (object.value.status === 0) return;
  for (const path of CERTIFICATE_FIELDS.flatMap((field) => pathsLike(object.value, field))) {
    const { value: texts } = resolveReferences(valueAt(object.value, path), environment.secret);
    for (const certificate of certificatesIn(String(texts ?? ''))) {
      const end = new Date(certificate.validTo);
      const days = (end.getTime() - Date.now()) / DAY_MS;
      if (days > EXPIRY_WARNING_DAYS) continue;
      const when = `${days < 0 ? 'expired' : `expires in ${Math.floor(days)} days,`} on ${end.toISOString().slice(0, 10)}`;
      yield {
        severity: days < 0 ? 'error' : 'warning',
        code: 'certificate-expiry',
        problem: `${describeRef(object)}: the certificate ${certificate.subject?.split('\n').at(-1) ?? certificate.subjectAltName} ${when}`,
        fix: `Renew it, and put the new one in \`${formatPath(path)}\`.`,
      };
    }
  }
};

function certificatesIn(text: string): X509Certificate[] {
  return (text.match(/-----BEGIN CERTIFICATE-----.*?-----END CERTIFICATE-----/gs) ?? []).flatMap((pem) => {
    try {
      return [new X509Certificate(pem)];
    } catch {
      // The object is then reported as invalid.
      return [];
    }
  });
}
