import { setTimeout as sleep } from 'node:timers/promises';
import { APISIX_VERSION } from '../../../../src/version.ts';
import {
  definePlugin,
  fromBytes,
  HeaderList,
  HeaderName,
  inField,
  type Reply,
  type RequestContext,
  type Template,
} from '../../api.ts';
import { headerValues, replyStatus } from '../../field-schemas.ts';
import { compileHeaderActions } from '../header-actions.ts';
import { sampleOf, toXml } from './sample.ts';

const DEFAULT_TYPE = 'application/json;charset=utf8';
const MOCK_BY = new HeaderName('x-mock-by').with(`APISIX/${APISIX_VERSION}`);

export const mocking = definePlugin({
  name: 'mocking',
  priority: 10900,
  category: 'transform',
  description:
    'Answers with a made-up response. The route needs no upstream. Authentication plugins run before it. ' +
    '`ip-restriction` and the limiters do not, so they have no effect on the route unless `_meta.priority` ' +
    'puts them ahead.',
  example: { response_example: '{"hello": "$remote_addr"}' },
  dryRun: ({ response_status }) => ({ answers: 'a made-up response', status: response_status }),
  schema: {
    type: 'object',
    properties: {
      response_example: {
        type: 'string',
        description: 'The body. Variables go in as they are, unescaped; `\\$` is a dollar sign.',
      },
      response_schema: {
        type: 'object',
        description:
          'A JSON schema to generate the body from, if there is no `response_example`. Where the schema has an ' +
          '`example`, that value is used, and a string may use variables. Other values are random. An XML ' +
          '`content_type` gives XML, in `<data>`.',
      },
      response_status: { ...replyStatus, default: 200, description: 'The status.' },
      content_type: { type: 'string', default: DEFAULT_TYPE, description: 'An empty one means the default.' },
      response_headers: headerValues('More headers. Values may use variables.'),
      with_mock_header: { type: 'boolean', default: true, description: 'Whether to send `x-mock-by`.' },
      delay: { type: 'number', minimum: 0, maximum: 86400, default: 0, description: 'Seconds to wait first.' },
    },
    anyOf: [{ required: ['response_example'] }, { required: ['response_schema'] }],
  },
  // Each operation's mock has an answer of its own.
  declares: { guardsAlike: true },

  compile(conf, setup) {
    const contentType = new HeaderName('Content-Type').with(conf.content_type || DEFAULT_TYPE);
    const isXml = /^[^;]*[/+]xml\b/i.test(contentType.value);
    const example = conf.response_example === undefined ? undefined : setup.template(conf.response_example);
    const addHeaders = inField(['response_headers'], () => compileHeaderActions({ set: conf.response_headers }, setup));

    const templates = new Map<string, Template>();
    sampleOf(conf.response_schema, (text) => {
      templates.set(text, setup.template(text));
      return text;
    });

    function bodyFor(context: RequestContext): Buffer | string {
      if (example) return Buffer.from(example.render(context), 'latin1');
      const sample = sampleOf(conf.response_schema, (text) =>
        fromBytes((templates.get(text) as Template).render(context)),
      );
      return isXml ? toXml('data', Array.isArray(sample) ? { item: sample } : sample) : JSON.stringify(sample);
    }

    function reply(context: RequestContext): Reply {
      const headers = new HeaderList();
      headers.append(contentType);
      if (conf.with_mock_header) headers.append(MOCK_BY);
      addHeaders(headers, context);
      return { status: conf.response_status, headers, body: bodyFor(context) };
    }

    return {
      access: conf.delay === 0 ? reply : (context) => sleep(conf.delay * 1000, context, { ref: false }).then(reply),
    };
  },
});
