// `/apisix/admin/configs`: all of the rules in one document, as ADC and APISIX's ingress controller send them.
import type { JsonObject } from '../../../src/json.ts';
import { withPrivateKeysMasked } from '../../../src/resources/secrets.ts';
import type { Log } from '../../base/log.ts';
import { mapped, runInSlices } from '../../base/time-slices.ts';
import { fromBytes, toBytes } from '../../http/bytes.ts';
import type { Reply } from '../../http/reply.ts';
import type { Rules } from '../../rules/rules.ts';
import type { Push, PushedSection, Pushes, Store } from '../../store/store.ts';
import type { Caller, Role } from '../access.ts';
import { AdminError, type AdminReply, type AdminRequest, ok } from '../admin-request.ts';
import { objectFor } from '../viewer-masks.ts';
import { type CheckedDocument, checkDocument } from './checked-document.ts';
import { documentReply, readDocument, SECTIONS, versionField } from './document.ts';

interface Parts {
  readonly store: Store;
  readonly rules: Rules;
  readonly log: Log;
}

/** Nothing for a path that it does not have. */
export async function handleConfigs(
  parts: Parts,
  request: AdminRequest,
  path: readonly string[],
  caller: Caller,
): Promise<AdminReply | undefined> {
  const { pushes } = parts.store;
  if (path.length > 0) return `${request.method} ${path}` === 'POST validate' ? validate(parts, request) : undefined;
  if (!pushes) {
    throw new AdminError(
      404,
      'this gateway takes no pushed configuration; for that, set deployment.role_traditional.config_provider to yaml in config.yaml, with no apisix.yaml beside it',
    );
  }
  if (request.method === 'GET') return show(pushes.latest, request, caller.role);
  if (request.method === 'PUT') return take(parts, pushes, request, caller);
  throw new AdminError(405, `the configuration takes GET and PUT, not ${request.method}`, { Allow: 'GET, PUT' });
}

async function validate({ rules, store }: Parts, request: AdminRequest): Promise<Reply> {
  const { errors, ignored, warnings: own } = await checkDocument(await readDocument(request), rules, store.pushes);
  if (errors.length > 0) return { status: 400, body: { error_msg: 'Configuration validation failed', errors } };
  const warnings = [...ignored, ...own];
  return ok(warnings.length > 0 ? { warnings } : {});
}

async function take({ rules, log }: Parts, pushes: Pushes, request: AdminRequest, caller: Caller): Promise<Reply> {
  const header = request.header('x-digest');
  if (header === undefined)
    throw new AdminError(400, 'missing digest header; send X-Digest with a text that differs for each configuration');
  const digest = fromBytes(header);
  const document = await readDocument(request);
  const plan = async (): Promise<Push | undefined> => {
    if (pushes.latest?.digest === digest) return undefined;
    const checked = await checkDocument(document, rules, pushes);
    const [first, ...others] = checked.errors;
    if (first) {
      const more = others.length > 0 ? ` (and ${others.length} more, which POST /configs/validate lists)` : '';
      throw new AdminError(400, first.error + more);
    }
    const sections = nextSections(checked, pushes.latest);
    for (const part of checked.ignored) log.warn(`in the pushed configuration, ${part}`);
    return { digest, time: Math.floor(Date.now() / 1000), sections };
  };
  const taken = await pushes.push(plan, { by: caller.name });
  return taken ? { status: 202, headers: stampOf(taken) } : { status: 204 };
}

/** A section whose version is the one that serves stays as it is, whatever was sent for it. */
function nextSections({ sections }: CheckedDocument, latest: Push | undefined): Push['sections'] {
  const next = new Map<string, PushedSection>();
  for (const [name, sent] of sections) {
    const old = latest?.sections.get(name) ?? { version: 0, items: [], rules: [] };
    const { version = old.version + 1 } = sent;
    if (version < old.version)
      throw new AdminError(400, `${versionField(name)} must be greater than or equal to (${old.version})`);
    next.set(name, version === old.version ? old : { ...sent, version });
  }
  return next;
}

async function show(latest: Push | undefined, request: AdminRequest, role: Role): Promise<AdminReply> {
  const headers = latest && stampOf(latest);
  if (request.head.method === 'HEAD') return { status: 200, headers };
  const document: JsonObject = latest ? { 'X-Digest': latest.digest, 'X-Last-Modified': latest.time } : {};
  for (const name of SECTIONS) {
    const section = latest?.sections.get(name);
    document[versionField(name)] = section?.version ?? 0;
    // An admin gets the private keys too: ADC reads the configuration from one gateway, and pushes it to all.
    if (section?.items.length) document[name] = role === 'admin' ? section.items : await forViewers(section);
  }
  const reply = documentReply(request, document);
  return { ...reply, headers: { ...reply.headers, ...headers } };
}

function forViewers({ items, rules }: PushedSection): Promise<unknown[]> {
  return runInSlices(
    mapped(items.entries(), ([index, item]) => {
      const rule = rules[index];
      return rule
        ? withPrivateKeysMasked(rule.kind, objectFor('viewer', { ...rule, value: item as JsonObject }).value)
        : item;
    }),
  );
}

function stampOf({ digest, time }: Push): Record<string, string> {
  return { 'X-Digest': toBytes(digest), 'X-Last-Modified': String(time) };
}
