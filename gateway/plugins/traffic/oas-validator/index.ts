import { describeError } from '../../../../src/errors.ts';
import { ValidationFailure } from '../../../bodies/validation-failure.ts';
import {
  definePlugin,
  fromBytes,
  inField,
  type Outcome,
  type PluginSetup,
  type Reply,
  type RequestContext,
  type WithDefaults,
} from '../../api.ts';
import { compileCall, configuredHeaders } from '../../http-call.ts';
import { checkRequest } from './check-request.ts';
import { RemoteSpec } from './remote-spec.ts';
import { DEFAULT_TTL_SECONDS, metadataSchema, schema } from './schema.ts';
import { compileSpec, type Spec } from './spec.ts';

const REFUSAL = 'failed to validate request.';
const NO_SPEC: Reply = { status: 500, body: { message: 'failed to parse openapi spec' } };

export const oasValidator = definePlugin({
  name: 'oas-validator',
  priority: 512,
  category: 'traffic',
  description:
    'Refuses a request whose method, path, parameters or body do not fit an OpenAPI 3.0 or 3.1 document. ' +
    '[Validating requests](../validation.md) has what is checked, the limits, and what the upstream gets.',
  example: {
    spec: '{"openapi":"3.1.0","paths":{"/orders/{id}":{"get":{"parameters":[{"name":"id","in":"path","required":true,"schema":{"type":"integer"}}]}}}}',
    verbose_errors: true,
  },
  dryRun({ reject_if_not_match: rejects, spec }) {
    if (!rejects) return 'passes';
    return spec === undefined ? { unless: 'it does not fit the document at spec_url' } : 'run';
  },
  schema,
  metadataSchema,

  compile(conf, setup) {
    const currentSpec = compileSource(conf, setup);
    const onFailure = (error: unknown, { route, method, path }: RequestContext): Outcome => {
      const isFailure = error instanceof ValidationFailure;
      if (conf.reject_if_not_match && !isFailure) throw error;
      const cause = isFailure ? error.reason : describeError(error);
      const fields = { route: route?.id, cause, request: `${method} ${fromBytes(path)}` };
      if (!conf.reject_if_not_match) return setup.log.warn('oas-validator passed a request that does not fit', fields);
      return {
        status: conf.rejection_status_code,
        body: { message: `${REFUSAL} ${conf.verbose_errors ? cause : ''}` },
      };
    };

    return {
      async access(context) {
        const spec = await currentSpec();
        if (!spec) return conf.reject_if_not_match ? NO_SPEC : undefined;
        return checkRequest(spec, context, conf).catch((error: unknown) => onFailure(error, context));
      },
    };
  },
});

function compileSource(
  conf: WithDefaults<typeof schema>,
  setup: PluginSetup<unknown, WithDefaults<typeof metadataSchema>>,
): () => Spec | Promise<Spec | undefined> {
  const { spec: text, spec_url: address = '', spec_url_request_headers: given = {} } = conf;
  if (text !== undefined) {
    const spec = inField(['spec'], () => compileSpec(text));
    if (spec.uncheckedTypes.length > 0 && !conf.skip_request_body_validation) {
      const types = spec.uncheckedTypes.join(', ');
      setup.warn(['spec'], `accepts bodies of ${types}, which gw passes on without applying their schemas`);
    }
    return () => spec;
  }
  const call = compileCall('spec_url', address, { ...conf, keepalive: false });
  const headers = configuredHeaders(given);
  const remote = new RemoteSpec({ ...call, headers, host: headers.get('host') }, setup);
  return () => remote.get(1000 * (setup.metadata()?.spec_url_ttl ?? DEFAULT_TTL_SECONDS));
}
