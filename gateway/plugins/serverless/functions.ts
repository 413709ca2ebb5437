import { definePlugin, type Plugin } from '../api.ts';

function luaFunctions(name: string, priority: number, place: string): Plugin {
  return definePlugin({
    name,
    priority,
    category: 'serverless',
    description: `Runs Lua functions ${place} the other plugins of a phase. [Lua](../lua.md) lists what they can use.`,
    example: { phase: 'rewrite', functions: ['return function(conf, ctx) ngx.req.set_header("X-Hello", "world") end'] },
    schema: {
      type: 'object',
      required: ['functions'],
      properties: {
        phase: {
          type: 'string',
          enum: ['rewrite', 'access', 'header_filter', 'body_filter', 'log', 'before_proxy'],
          default: 'access',
          description: 'When the functions run.',
        },
        functions: {
          type: 'array',
          items: { type: 'string' },
          minItems: 1,
          description: 'Each is Lua that returns a `function(conf, ctx)`. One that returns a status ends the request.',
        },
      },
      // Functions read settings of their own from `conf`.
      additionalProperties: true,
    },
    compile: (conf, setup) => setup.lua(conf.phase, conf.functions, conf),
  });
}

export const serverlessPreFunction = luaFunctions('serverless-pre-function', 10_000, 'before');
export const serverlessPostFunction = luaFunctions('serverless-post-function', -2000, 'after');
