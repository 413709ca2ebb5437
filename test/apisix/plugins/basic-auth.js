import { admits, common, knowing } from './differences.js';
import { casesOf, consumer, withHeader } from './inputs.js';

const basic = (pair) => `Basic ${Buffer.from(pair).toString('base64')}`;

export const known = common;

export default ({ id }) => {
  const logins = { ann: 'secret', bob: 'a:b', cy: 'two words', dee: 'pässe', eve: '' };
  const objects = Object.assign(
    consumer(id('guest')),
    ...Object.entries(logins).map(([username, password]) =>
      consumer(id(username), { 'basic-auth': { username, password } }),
    ),
  );
  const right = basic('ann:secret');
  const requests = [
    {},
    ...withHeader('authorization', [
      ...['ann:secret', 'ann:wrong', 'nobody:x', 'dee:pässe', 'ann', 'ann:', ':secret', 'ANN:secret'].map(basic),
      ...['ann:secret:more', 'ann:secret\n', ' ann : sec ret'].map(basic),
      ...['basic ', 'BASIC ', 'Basic\t', 'Bearer ', '', 'My Basic '].map((start) => start + right.slice(6)),
      right.replace(/=+$/, ''),
      'Basic',
      'Basic !!!',
      '',
    ]),
    ...knowing(
      admits(),
      withHeader('authorization', [...['bob:a:b', 'cy:two words', 'eve:'].map(basic), right.replace(' ', '  ')]),
    ),
  ];
  const confs = [
    {},
    { hide_credentials: true, realm: 'r' },
    { anonymous_consumer: id('guest'), hide_credentials: true },
  ];
  return casesOf('basic-auth', confs, { objects, requests });
};
