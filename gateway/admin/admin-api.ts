import { describeError, GwError } from '../../src/errors.ts';
import { locate } from '../../src/resources/keys.ts';
import { kindNames, kinds } from '../../src/resources/kinds.ts';
import { didYouMean } from '../../src/text/suggest.ts';
import { APISIX_VERSION, VERSION } from '../../src/version.ts';
import type { Log } from '../base/log.ts';
import type { Reply } from '../http/reply.ts';
import type { Rules } from '../rules/rules.ts';
import type { Store } from '../store/store.ts';
import { type AccessSettings, AdminAccess, type Caller } from './access.ts';
import {
  ADMIN_PATH,
  AdminError,
  type AdminHandler,
  type AdminReply,
  type AdminRequest,
  asAdminError,
  ok,
} from './admin-request.ts';
import type { GwApi } from './gw-api.ts';
import { joined } from './long-reply.ts';
import { ResourceApi } from './resource-api.ts';
import { handlePlugins, handleSchema } from './schema-api.ts';

export const ADMIN_SERVER_NAME = `APISIX/${APISIX_VERSION} (gw/${VERSION})`;

const CORS_HEADERS = {
  'Access-Control-Allow-Origin': '*',
  'Access-Control-Allow-Credentials': 'true',
  'Access-Control-Expose-Headers': '*',
  'Access-Control-Max-Age': '3600',
};
const PREFLIGHT: Reply = {
  status: 200,
  headers: { 'Access-Control-Allow-Methods': 'GET, PUT, POST, PATCH, DELETE', 'Access-Control-Allow-Headers': '*' },
};

export interface AdminOptions {
  readonly access: AccessSettings;
  readonly cors: boolean;
  readonly store: Store;
  readonly rules: Rules;
  readonly log: Log;
  readonly gw: GwApi;
  /** Throws a GwError if a file is at fault, and has then changed nothing. */
  reloadPlugins(): Promise<void>;
}

/** APISIX's Admin API under /apisix/admin, and what only gw offers under /gw. */
export function createAdminApi({
  access: accessSettings,
  cors,
  store,
  rules,
  log,
  gw,
  reloadPlugins,
}: AdminOptions): AdminHandler {
  const access = new AdminAccess(accessSettings);
  const resources = new ResourceApi(store, rules);
  const { registry } = rules.environment;
  // Without a key to ask for, no other site may read the answers.
  const commonHeaders = { Server: ADMIN_SERVER_NAME, ...(cors && accessSettings.keyRequired && CORS_HEADERS) };

  async function dispatch(request: AdminRequest, caller: Caller): Promise<AdminReply | undefined> {
    const [root, area, ...path] = request.segments;
    if (root === 'gw') return gw.handle(request, caller);
    if (`/${root}/${area}` !== ADMIN_PATH) return undefined;
    const [first, ...rest] = path;
    if (first === undefined) return undefined;
    if (first === 'plugins' && rest[0] === 'reload' && request.method === 'PUT') return answerReload(reloadPlugins);
    if (first === 'plugins') return handlePlugins(request, rest, registry);
    if (first === 'schema') return handleSchema(request, rest, rules);
    if (first === 'configs')
      return (await import('./configs/configs-api.ts')).handleConfigs({ store, rules, log }, request, rest, caller);
    const location = locate(path);
    if (location) return resources.handle(request, location, caller);
    const collections = kindNames.filter((kind) => !kinds[kind].parent).map((kind) => kinds[kind].collection);
    throw new AdminError(404, `there is no resource type \`${first}\`${didYouMean(first, collections)}`);
  }

  async function answer(request: AdminRequest): Promise<AdminReply> {
    let versionHeader = {};
    let reply: AdminReply;
    try {
      access.checkOrigin(request);
      if (request.method === 'OPTIONS') return PREFLIGHT;
      // ADC reads the version from this, and sends no key for it.
      if (request.head.method === 'HEAD' && `/${request.segments.join('/')}` === ADMIN_PATH) return { status: 200 };
      const caller = access.checkKey(request, request.method === 'GET' || gw.onlyReads(request));
      versionHeader = { 'X-API-VERSION': 'v3' };
      reply = (await dispatch(request, caller)) ?? noSuchEndpoint(request);
    } catch (error) {
      if (!(error instanceof AdminError)) log.error('an Admin API request failed', { cause: describeError(error) });
      reply = asAdminError(error).reply;
    }
    return { ...reply, headers: { ...versionHeader, ...reply.headers } };
  }

  return async (request) => {
    const { pieces, ...rest } = await answer(request);
    // A worker that relays the request takes the reply in one message.
    const reply = pieces && request.isRelayed ? { ...rest, body: await joined(pieces) } : { ...rest, pieces };
    return { ...reply, headers: { ...commonHeaders, ...reply.headers } };
  };
}

export async function answerReload(reloadPlugins: () => Promise<void>): Promise<Reply> {
  try {
    await reloadPlugins();
    return ok('done');
  } catch (error) {
    if (!(error instanceof GwError)) throw error;
    throw new AdminError(400, `${describeError(error)} The plugins are as they were.`);
  }
}

function noSuchEndpoint({ method, segments }: AdminRequest): Reply {
  const message = `there is no ${method} /${segments.join('/')}; the Admin API's paths are like ${ADMIN_PATH}/routes`;
  return new AdminError(404, message).reply;
}
