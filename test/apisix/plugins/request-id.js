import { common, joined } from './differences.js';
import { casesOf, withHeader } from './inputs.js';

const SHAPES = {
  uuid: /^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/,
  uuidv7: /^[0-9a-f]{8}-[0-9a-f]{4}-7[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/,
  nanoid: /^[\w-]{21}$/,
  ksuid: /^[0-9A-Za-z]{27}$/,
  range_id: /^([0-9A-Za-z]{16}|[a-f]{8})$/,
};

export const known = common;

export default ({ id }) => {
  const confs = [
    ...Object.keys(SHAPES).map((algorithm) => ({ algorithm })),
    { algorithm: 'range_id', range_id: { char_set: 'abcdef', length: 8 } },
    { header_name: 'X-Trace', include_in_response: false },
  ];
  return [
    ...casesOf('request-id', confs, ({ algorithm = 'uuid', header_name: name = 'X-Request-Id' }) => ({
      masks: [[/headers\.x-(request-id|trace)$/, SHAPES[algorithm]], joined(/^headers\.x-(request-id|trace)$/)],
      requests: [
        ...withHeader(name, [null, '', 'own', ['one', 'two']]),
        { respond: { headers: { [name]: 'theirs' } } },
      ],
    })),
    {
      name: 'in a global rule and on the route, with a refusal',
      objects: { [`global_rules/${id('g')}`]: { plugins: { 'request-id': { header_name: 'X-Trace' } } } },
      plugins: {
        'request-id': {},
        'key-auth': {},
        'response-rewrite': { headers: { 'X-Seen': '$apisix_request_id' } },
      },
      requests: [{ headers: { 'x-trace': 'one', 'x-request-id': 'two' } }],
    },
  ];
};
