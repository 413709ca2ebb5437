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
    "Answers with an Azure function, which gets the request's method, query, headers and body. The route needs no " +
    "upstream, and what its final `*` matched is added to the function's path. The key is the client's own " +
    "`x-functions-key`, else `authorization`, else the metadata's. A function that cannot be reached, or answers " +
    'over 64 MiB, gives 503. Azure itself ends a call after 230 s, whatever `timeout` says. It has been run against a stand-in for Azure only.',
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
      master_clientid: text('Their client id.'),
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
