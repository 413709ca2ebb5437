// A stand-in for APISIX 3.18's Admin API: no /gw, pages, its error bodies, and the oddities that a real one showed.
import { builtInPlugins } from '../../gateway/plugins/built-in.ts';
import { mergePatch } from '../../src/json.ts';
import { startHttp } from './upstreams.ts';

const PLUGINS = Object.fromEntries(
  builtInPlugins.map(({ name, schema, priority, credential, metadataSchema }) => [
    name,
    { schema, priority, consumer_schema: credential?.schema, metadata_schema: metadataSchema },
  ]),
);
// As in APISIX, the condition holds where `policy` is left out, until its default is filled in.
PLUGINS['limit-count'].schema = {
  type: 'object',
  properties: {
    count: { type: 'integer' },
    time_window: { type: 'integer' },
    policy: { type: 'string', default: 'local' },
  },
  if: { properties: { policy: { enum: ['redis'] } } },
  // biome-ignore lint/suspicious/noThenProperty: JSON Schema's keyword
  then: { required: ['redis_host'] },
};
const COLLECTION = /^(\w+|consumers\/[\w-]+\/credentials)$/;
const UNASKED_PAGE_SIZE = 10;

/** A list has the secrets of metadata as they are stored. */
function listed(item) {
  const secret = item.value.master_apikey;
  return secret ? { ...item, value: { ...item.value, master_apikey: btoa(secret) } } : item;
}

/** `refuses(key)` may give the message of a 400 for a write. */
export async function startApisix(refuses = (_key) => undefined) {
  const objects = new Map();
  let index = 0;

  function answer(method, url, body) {
    const key = /^\/apisix\/admin\/(.*)/.exec(url.pathname)?.[1];
    if (key === undefined || key === 'configs') return [404, { error_msg: '404 Route Not Found' }];
    if (key === 'plugins') return [200, PLUGINS];
    if (key === 'plugins/list') return [200, Object.keys(PLUGINS)];
    if (key.startsWith('stream_routes'))
      return [400, { error_msg: 'stream mode is disabled, can not add stream routes' }];
    if (method === 'GET') {
      if (COLLECTION.test(key)) return [200, page(key, url.searchParams)];
      return objects.has(key) ? [200, objects.get(key)] : [404, { message: 'Key not found' }];
    }
    if (method === 'DELETE') return objects.delete(key) ? [200, { deleted: '1' }] : [404, { message: 'Key not found' }];
    const value = JSON.parse(body);
    if (method === 'PATCH') {
      if (key.startsWith('consumers/')) return [405, { error_msg: 'not supported `PATCH` method for consumer' }];
      const { create_time: _, ...stored } = objects.get(key).value;
      return put(key, mergePatch(stored, value));
    }
    return put(COLLECTION.test(key) ? `${key}/${value.username ?? String(index).padStart(20, '0')}` : key, value);
  }

  function put(key, written) {
    const why = 'create_time' in written ? 'the property is forbidden: create_time' : refuses(key);
    if (why) return [400, { error_msg: why }];
    const defaults = key.startsWith('routes/') ? { priority: 0, status: 1 } : {};
    const id = 'username' in written ? {} : { id: key.split('/').at(-1) };
    const value = { ...defaults, ...id, ...written, create_time: 1, update_time: ++index };
    const before = objects.get(key);
    objects.set(key, {
      key: `/apisix/${key}`,
      value,
      createdIndex: before?.createdIndex ?? index,
      modifiedIndex: index,
    });
    return [before ? 200 : 201, { key: `/apisix/${key}`, value }];
  }

  function page(collection, query) {
    const all = [...objects].filter(([key]) => key.startsWith(`${collection}/`)).map(([, item]) => listed(item));
    const size = Number(query.get('page_size') ?? UNASKED_PAGE_SIZE);
    const list = all.slice((Number(query.get('page') ?? 1) - 1) * size).slice(0, size);
    // Lua writes an empty list as an object.
    return { total: all.length, list: list.length > 0 ? list : {} };
  }

  const server = await startHttp(async (request, response) => {
    const body = Buffer.concat(await request.toArray()).toString();
    const [status, value] = answer(request.method, new URL(request.url, 'http://apisix'), body);
    // nginx judges the condition once the write is made, by an ETag that is not there.
    if (status === 200 && request.headers['if-match']) return response.writeHead(412).end('<html></html>');
    response.writeHead(status, { server: 'APISIX/3.18.0', 'content-type': 'application/json' });
    response.end(JSON.stringify(value));
  });
  return Object.assign(server, { adminUrl: server.address, objects, put });
}
