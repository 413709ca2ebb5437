import { definePlugin, HeaderName } from '../api.ts';
import { text } from '../field-schemas.ts';
import { compileFunction, functionDryRun, functionFields, functionUri } from './function-call.ts';

const KEY = new HeaderName('x-functions-key');
const CLIENT_ID = new HeaderName('x-functions-clientid');

export const azureFunctions = definePlugin({
  name: 'azure-functions',
  priority: -1900,
  category: 'serverless',
  description:
    "Answers with an Azure function, which gets the request's method, query, headers and body. The route needs " +
    "no upstream. If the route's URI ends in `*`, the part of the path that the `*` matched is added to the " +
    "function's path. If the client sends `x-functions-key`, the function gets that key. Otherwise it gets the " +
    "one in `authorization`, or failing that the one in the plugin's metadata. The client gets 503 if the " +
    'function cannot be reached, or if its answer is larger than 64 MiB. Azure itself ends a call after 230 s, ' +
    'whatever `timeout` says. The plugin has been run against a stand-in for Azure only.',
  example: {
    function_uri: 'https://shop.azurewebsites.net/api/pricing',
    authorization: { apikey: 'the function key' },
  },
  dryRun: functionDryRun,
  schema: {
    type: 'object',
    properties: {
      function_uri: functionUri,
      authorization: {
        type: 'object',
        description: "This function's credentials.",
        properties: { apikey: text('Sent as `x-functions-key`.'), clientid: text('Sent as `x-functions-clientid`.') },
      },
      ...functionFields,
    },
    required: ['function_uri'],
    encrypt_fields: ['authorization.apikey'],
  },
  metadataSchema: {
    type: 'object',
    properties: {
      master_apikey: text('The key for routes without `authorization`.'),
      master_clientid: text('The client id for routes without `authorization`.'),
    },
    encrypt_fields: ['master_apikey'],
  },
  declares: { storesMetadataPlain: true },

  compile(conf, setup) {
    return compileFunction(conf, setup, ({ headers }) => {
      if (headers.get(KEY.key) !== undefined || headers.get(CLIENT_ID.key) !== undefined) return;
      const metadata = setup.metadata();
      const { apikey, clientid } = conf.authorization ?? {
        apikey: metadata?.master_apikey,
        clientid: metadata?.master_clientid,
      };
      if (apikey) headers.append(KEY.with(apikey));
      if (clientid) headers.append(CLIENT_ID.with(clientid));
    });
  },
});
