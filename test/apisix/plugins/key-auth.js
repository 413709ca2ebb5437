import { ABSENT, admits, common, differs, onPath, queryAsSent } from './differences.js';
import { atPaths, casesOf, consumer, randomQuery, withHeader } from './inputs.js';

export const known = [
  ...common,
  queryAsSent,
  ...admits().map((one) => ({ ...one, when: onPath(/=ann-key&\w+=x$/) })),
  differs("An anonymous consumer's `custom_id`", 'upstream.0.headers.x-consumer-custom-id', ABSENT, 'g-1'),
];

export default ({ random, id }) => {
  const objects = {
    ...consumer(id('ann'), { 'key-auth': { key: 'ann-key' } }, { labels: { custom_id: 'c-7' } }),
    ...consumer(id('bob')),
    [`consumers/${id('bob')}/credentials/${id('card')}`]: { plugins: { 'key-auth': { key: 'b+b é' } } },
    ...consumer(id('guest'), undefined, { labels: { custom_id: 'g-1' } }),
  };
  const forged = { 'X-Consumer-Username': 'root', 'X-Credential-Identifier': 'x', 'X-Consumer-Custom-ID': 'x' };
  const confs = [
    {},
    { hide_credentials: true },
    { header: 'X-Key', query: 'k', realm: 'the shop', hide_credentials: true },
    { anonymous_consumer: id('guest') },
    { anonymous_consumer: id('guest'), hide_credentials: true },
    { anonymous_consumer: id('nobody') },
  ];
  return casesOf('key-auth', confs, ({ header = 'apikey', query = 'apikey' }) => ({
    objects,
    requests: [
      {},
      ...withHeader(header, ['ann-key', 'b+b é', 'wrong', '', 'ANN-KEY', ['ann-key', 'wrong'], ['wrong', 'ann-key']]),
      ...withHeader(header, [['ann-key', 'ann-key']]),
      ...withHeader(header.toUpperCase().replace('-', '_'), ['ann-key']),
      { headers: { [header]: 'ann-key', ...forged } },
      { headers: forged },
      ...atPaths(
        ['=ann-key', '=b%2Bb+%C3%A9', '=wrong', '=', '', `=ann-key&${query}=x`].map((rest) => `/?${query}${rest}`),
      ),
      { path: `/?${query.toUpperCase()}=ann-key` },
      { path: `/?${query}=ann-key`, headers: { [header]: 'wrong' } },
      { path: `/?${query}=wrong`, headers: { [header]: 'ann-key' } },
      ...random.times(4, () => ({ path: `/a%20b?${[randomQuery(random), `${query}=ann-key`].join('&')}` })),
    ],
  }));
};
