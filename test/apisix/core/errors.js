// What the gateway itself answers.
export default ({ servers, id }) => [
  {
    name: 'no route',
    route: { uri: '/only', methods: ['GET'] },
    requests: [
      { path: '/other' },
      { path: '/only', method: 'POST' },
      { path: '/other', method: 'HEAD' },
      { path: '/only' },
    ],
  },
  { name: 'a closed port', route: { upstream: { nodes: { [servers.closed.address]: 1 } } }, requests: [{}] },
  { name: 'no nodes', route: { upstream: { nodes: [] } }, requests: [{}] },
  {
    name: 'a refusal by a plugin',
    objects: { [`consumers/${id('ann')}`]: { username: id('ann'), plugins: { 'key-auth': { key: id('key') } } } },
    plugins: { 'key-auth': {} },
    requests: [{}, { headers: { apikey: 'wrong' } }, { headers: { apikey: id('key') } }],
  },
];
