// What `gw plugin new` writes: a small plugin that does one thing in two phases, and its test.

const typeScript = (name: string): string => `import { definePlugin, HeaderName, toBytes } from 'gw';

export default definePlugin({
  name: '${name}',
  // Higher runs first. key-auth has 2500, and limit-count 1002.
  priority: 0,
  description: 'Greets the caller, and turns away those on a list.',
  schema: {
    type: 'object',
    properties: {
      greeting: { type: 'string', default: 'Hello', description: 'Starts the X-Greeting header.' },
      blocked: { type: 'array', items: { type: 'string' }, default: [], description: 'Names that get 403.' },
    },
  },

  // Runs once for each configuration, so that requests find the work done.
  compile(conf) {
    const header = new HeaderName('X-Greeting');
    // On the request path, strings hold bytes.
    const greeting = toBytes(conf.greeting);
    const blocked = new Set(conf.blocked.map(toBytes));

    return {
      access(context) {
        const name = context.headers.get('x-name');
        if (name && blocked.has(name)) return { status: 403, body: { message: 'Not you.' } };
      },
      headerFilter({ headers, response }) {
        response.headers.set(header.with(\`\${greeting}, \${headers.get('x-name') ?? 'stranger'}\`));
      },
    };
  },
});
`;

const lua = (name: string): string => `local core = require("apisix.core")

local schema = {
    type = "object",
    properties = {
        greeting = { type = "string", default = "Hello", description = "Starts the X-Greeting header." },
        blocked = { type = "array", items = { type = "string" }, default = {}, description = "Names that get 403." },
    },
}

local _M = {
    name = "${name}",
    version = 0.1,
    -- Higher runs first. key-auth has 2500, and limit-count 1002.
    priority = 0,
    schema = schema,
}

function _M.check_schema(conf)
    return core.schema.check(schema, conf)
end

function _M.access(conf, ctx)
    if core.table.array_find(conf.blocked, core.request.header(ctx, "X-Name")) then
        return 403, { message = "Not you." }
    end
end

function _M.header_filter(conf, ctx)
    local name = core.request.header(ctx, "X-Name") or "stranger"
    core.response.set_header("X-Greeting", conf.greeting .. ", " .. name)
end

return _M
`;

const test = (name: string, file: string): string => `import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startTestGateway } from 'gw/testing';

const gw = await startTestGateway(new URL('${file}', import.meta.url));
after(() => gw.close());

test('greets the caller', async () => {
  await gw.route({ '${name}': { greeting: 'Hi' } });
  const response = await gw.fetch('/', { headers: { 'X-Name': 'Ada' } });
  assert.equal(response.status, 200, gw.log());
  assert.equal(response.headers.get('X-Greeting'), 'Hi, Ada');
});

test('turns away a blocked name', async () => {
  await gw.route({ '${name}': { blocked: ['Eve'] } });
  const response = await gw.fetch('/', { headers: { 'X-Name': 'Eve' } });
  assert.equal(response.status, 403, gw.log());
});

test('refuses a bad configuration', async () => {
  await assert.rejects(gw.route({ '${name}': { greeting: 7 } }), /greeting/);
});
`;

/** By file name, with the plugin itself first. */
export function pluginFiles(name: string, language: 'ts' | 'lua'): Map<string, string> {
  const file = `${name}.${language}`;
  const manifest = { private: true, type: 'module', scripts: { test: 'node --test' } };
  return new Map([
    [file, language === 'lua' ? lua(name) : typeScript(name)],
    [`${name}.test.js`, test(name, file)],
    ['package.json', `${JSON.stringify(manifest, null, 2)}\n`],
    ['.gitignore', 'node_modules\n'],
  ]);
}
