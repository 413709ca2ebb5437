// A plugin that was written for APISIX, behind gw's plugin interface.
import { isObject } from '../../src/json.ts';
import type { Schema } from '../../src/schema/types.ts';
import { errorReply } from '../http/reply.ts';
import type { Plugin } from '../sdk/plugin.ts';
import type { LuaEngine } from './engine.ts';
import { Handler, refusedBy } from './handler.ts';
import type { OwnPlugin } from './own-plugin.ts';
import { answer, phasesOf } from './phases.ts';
import { schemaFromLua } from './schemas.ts';
import { fromJson, type LuaValue, toJson } from './values.ts';

/** As `core.schema` numbers them. */
const SchemaType = { consumer: 1, metadata: 2 } as const;

/** What lib/gw/driver.lua reports. */
interface Description {
  readonly name?: string;
  readonly priority?: number;
  readonly type?: string;
  readonly run_policy?: string;
  readonly description?: string;
  readonly schema?: unknown;
  readonly consumer_schema?: unknown;
  readonly metadata_schema?: unknown;
  readonly phases: readonly string[];
  readonly api: readonly { readonly uri: string; readonly methods?: readonly string[] }[];
  readonly has_control_api: boolean;
}

export function loadLuaPlugin(
  engine: LuaEngine,
  name: string,
  file: string,
  warn: (message: string) => void,
): OwnPlugin {
  const own = toJson(engine.loadPlugin(name, file)) as Description;
  if (typeof own.priority !== 'number') throw new Error('it needs a `priority`, such as priority = 0');
  if (own.name !== undefined && own.name !== name) warn(`calls itself ${own.name}, but is known by its file's name`);
  if (own.has_control_api) warn('has a control_api, which gw does not serve');

  /** The parts of it that run its `check_schema`, in `lua`. */
  const checksIn = (lua: LuaEngine, { credential }: Pick<Plugin, 'credential'>) => {
    const checkAs = (type: LuaValue) => (conf: unknown) =>
      refuseIfTold(lua.session.prepare('check', name, fromJson(conf), type));
    return {
      prepareMetadata: own.metadata_schema ? checkAs(SchemaType.metadata) : undefined,
      credential: credential && { ...credential, prepare: checkAs(SchemaType.consumer) },
      compile: (conf: unknown) => phasesOf(new Handler(lua, 'bind_plugin', name, fromJson(conf)), own.phases),
    };
  };
  const consumerSchema = own.type === 'auth' && own.consumer_schema ? schemaFromLua(own.consumer_schema) : undefined;
  const endpoints = new Handler(engine, 'bind_plugin', name);

  return {
    name,
    priority: own.priority,
    category: 'custom',
    description: own.description ?? 'A plugin in Lua.',
    example: {},
    prefersRoute: own.run_policy === 'prefer_route',
    schema: schemaFromLua(own.schema ?? {}),
    metadataSchema: schemaFromLua(own.metadata_schema ?? {}),
    ...checksIn(engine, {
      credential: consumerSchema && { schema: consumerSchema, identifiedBy: identifyingField(consumerSchema) },
    }),
    endpoints: Object.fromEntries(
      own.api.map(({ uri, methods }) => [
        uri,
        async (context) => {
          if (methods && !methods.includes(context.method)) return errorReply(404);
          return (await answer(endpoints, context, 'access', uri)) ?? { status: 200 };
        },
      ]),
    ),
    movedTo: (lua, plugin) => ({ ...plugin, ...checksIn(lua, plugin) }),
  };
}

function refuseIfTold([conf, cause]: readonly LuaValue[]): unknown {
  if (conf === undefined) throw refusedBy(cause);
  return toJson(conf);
}

/** APISIX's plugins name the field only when they look a credential up, which is too late to index it. */
function identifyingField({ required = [], properties }: Schema): string {
  const field = required[0] ?? Object.keys(isObject(properties) ? properties : {})[0];
  if (field === undefined) throw new Error('its consumer_schema needs a field that identifies a credential');
  return field;
}
