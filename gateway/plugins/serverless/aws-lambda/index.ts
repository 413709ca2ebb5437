import { definePlugin, HeaderName } from '../../api.ts';
import { nonEmptyText } from '../../field-schemas.ts';
import { compileFunction, functionDryRun, functionFields, functionUri } from '../function-call.ts';
import { compileSigner } from './signer.ts';

const API_KEY = new HeaderName('x-api-key');

export const awsLambda = definePlugin({
  name: 'aws-lambda',
  priority: -1899,
  category: 'serverless',
  description:
    'Answers with an AWS Lambda function, through its URL or Amazon API Gateway. The function gets the ' +
    "request's method, query, headers and body. The route needs no upstream. If the route's URI ends in `*`, " +
    "the part of the path that the `*` matched is added to the function's path. The client gets 503 if the " +
    'function cannot be reached, or if its answer is larger than 64 MiB.\n\n' +
    "The credentials come only from the plugin's settings, which may refer to them with `$env://` or " +
    "`$secret://`. gw reads none of AWS's environment variables or files, and asks no metadata service. Its " +
    "signatures match AWS's published examples, but the plugin has been run against a stand-in for AWS only.",
  example: {
    function_uri: 'https://abcdefg.lambda-url.us-west-2.on.aws/',
    authorization: {
      iam: { accesskey: 'ACCESS_KEY_ID', secretkey: 'the secret key', aws_region: 'us-west-2', service: 'lambda' },
    },
  },
  dryRun: functionDryRun,
  schema: {
    type: 'object',
    properties: {
      function_uri: functionUri,
      authorization: {
        type: 'object',
        description: "The function's credentials: `apikey`, `iam` or both.",
        properties: {
          apikey: { type: 'string', description: 'Sent as `x-api-key`, unless the client sends its own.' },
          iam: {
            type: 'object',
            description: "Signs each request with Signature Version 4, in place of the client's `Authorization`.",
            properties: {
              accesskey: nonEmptyText("The IAM user's access key id."),
              secretkey: nonEmptyText('Its secret access key.'),
              aws_region: { ...nonEmptyText("The function's region."), default: 'us-east-1' },
              service: {
                ...nonEmptyText("`execute-api` for API Gateway, and `lambda` for a function's own URL."),
                default: 'execute-api',
              },
            },
            required: ['accesskey', 'secretkey'],
          },
        },
      },
      ...functionFields,
      timeout: { ...functionFields.timeout, minimum: 100 },
    },
    required: ['function_uri'],
    encrypt_fields: ['authorization.apikey', 'authorization.iam.accesskey', 'authorization.iam.secretkey'],
  },

  compile(conf, setup) {
    const { apikey, iam } = conf.authorization ?? {};
    const sign = iam && compileSigner(iam);
    return compileFunction(conf, setup, (request) => {
      if (apikey && request.headers.get(API_KEY.key) === undefined) request.headers.append(API_KEY.with(apikey));
      return sign?.(request);
    });
  },
});
