import { describeError } from '../../../src/errors.ts';
import { definePlugin, encodePath, errorReply, HeaderName, hasDotSegment } from '../api.ts';
import { callFields, clientHeaders, compileCall, MAX_BODY_BYTES, refuseLoop, withQuery } from '../http-call.ts';

const KEY = new HeaderName('x-functions-key');
const CLIENT_ID = new HeaderName('x-functions-clientid');
const text = (description: string) => ({ type: 'string', description }) as const;

export const azureFunctions = definePlugin({
  name: 'azure-functions',
  priority: -1900,
  category: 'serverless',
  description:
    "Answers with an Azure function, which gets the request's method, query, headers and body. The route needs no " +
    "upstream, and what its final `*` matched is added to the function's path. The key is the client's own " +
    "`x-functions-key`, else `authorization`, else the metadata's. A function that cannot be reached, or answers " +
    'over 64 MiB, gives 503. It has been run against a stand-in for Azure only.',
  example: {
    function_uri: 'https://shop.azurewebsites.net/api/pricing',
    authorization: { apikey: 'the function key' },
  },
  forecast: ({ function_uri }) => ({ answers: `the response of ${function_uri.split('?', 1)[0]}` }),
  schema: {
    type: 'object',
    properties: {
      function_uri: text("The function's URL."),
      authorization: {
        type: 'object',
        description: "This function's credentials.",
        properties: { apikey: text('Sent as `x-functions-key`.'), clientid: text('Sent as `x-functions-clientid`.') },
      },
      max_req_body_size: {
        type: 'integer',
        minimum: 1,
        default: MAX_BODY_BYTES,
        description: 'A body of more bytes gets 413.',
      },
      ...callFields,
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

  compile(conf, setup) {
    const call = { ...compileCall('function_uri', conf.function_uri, conf), maxResponseBytes: MAX_BODY_BYTES };
    return {
      async access(context) {
        const loop = refuseLoop(context, setup);
        if (loop) return loop;
        const body = await context.readBody(conf.max_req_body_size);
        if (!body) return errorReply(413);
        const headers = clientHeaders(context);
        if (headers.get(KEY.key) === undefined && headers.get(CLIENT_ID.key) === undefined) {
          const metadata = setup.metadata();
          const { apikey, clientid } = conf.authorization ?? {
            apikey: metadata?.master_apikey,
            clientid: metadata?.master_clientid,
          };
          if (apikey) headers.append(KEY.with(apikey));
          if (clientid) headers.append(CLIENT_ID.with(clientid));
        }
        const url = withQuery(call.url, context.query);
        const rest = context.pathParameter(':ext')?.replace(/^\//, '');
        // After /azure*, the path /azure.. would climb to another function, with this one's key.
        if (rest && hasDotSegment(`/${rest}`)) return errorReply(400, 'the path has a dot segment');
        if (rest) url.pathname = `${url.pathname.replace(/\/$/, '')}/${encodePath(rest)}`;
        return setup.http.request({ ...call, url, method: context.method, headers, body }).catch((error: unknown) => {
          setup.log.error('cannot reach the function', {
            rule: setup.owner,
            service: url.origin,
            cause: describeError(error),
          });
          return errorReply(503);
        });
      },
    };
  },
});
