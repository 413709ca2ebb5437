import { createHash, createHmac } from 'node:crypto';
import { admits, common, knowing, statuses } from './differences.js';
import { casesOf, consumer, withHeader } from './inputs.js';

export const known = common;

export default ({ id }) => {
  const at = (seconds) => new Date(Date.now() + seconds * 1000);
  const date = at(0).toUTCString();

  /** `target` is what is signed for the request's path and query. */
  function signed({
    names = ['@request-target', 'date'],
    algorithm = 'hmac-sha256',
    keyId = 'ann',
    target,
    spell = (text) => text,
    ...request
  } = {}) {
    const { method = 'GET', path = '/' } = request;
    const headers = { date, ...request.headers };
    const lines = names.flatMap((name) => {
      const value = [headers[name.toLowerCase()]].flat()[0];
      if (name === '@request-target') return `${method} ${target ?? path}`;
      return value ? `${name}: ${value}` : [];
    });
    const signature = createHmac(algorithm.slice(5), 'secret')
      .update([keyId, ...lines, ''].join('\n'))
      .digest('base64');
    const fields = `keyId="${keyId}",algorithm="${algorithm}",headers="${names.join(' ')}",signature="${signature}"`;
    return { ...request, headers: { ...headers, authorization: spell(`Signature ${fields}`) } };
  }
  const digest = (body) => `SHA-256=${createHash('sha256').update(body).digest('base64')}`;
  const posted = (body, given) =>
    signed({ method: 'POST', body, names: ['date', 'digest'], headers: { digest: given } });

  const objects = {
    ...consumer(id('ann'), { 'hmac-auth': { key_id: 'ann', secret_key: 'secret' } }),
    ...consumer(id('guest')),
  };
  const [, day, month, year, time] = date.split(' ');
  const weekday = at(0).toLocaleDateString('en', { weekday: 'long', timeZone: 'UTC' });
  const usual = [
    {},
    ...withHeader('authorization', ['Basic eA==', 'Signature', 'Signature keyId="ann"']),
    ...['hmac-sha1', 'hmac-sha256', 'hmac-sha512', 'hmac-md5'].map((algorithm) => signed({ algorithm })),
    signed({ keyId: 'nobody' }),
    signed({ path: '/a?b=c%20d&e', method: 'DELETE' }),
    signed({ path: '/a', target: '/b' }),
    signed({ names: ['date'] }),
    signed({ names: ['@request-target'] }),
    signed({ names: ['date', 'x-a'], headers: { 'x-a': 'one two' } }),
    ...[-9000, -1500, 1500, 9000].map((seconds) => signed({ headers: { date: at(seconds).toUTCString() } })),
  ];
  const unusual = [
    signed({ path: '/a%20b/%C3%A9?c=%20', target: '/a b/é?c=%20' }),
    signed({ path: '/a//b/../c%40', target: '/a/c@' }),
    ...knowing(admits(), [
      signed({ path: '/a%20b' }),
      signed({ names: ['Date'] }),
      signed({ spell: (text) => text.replace('Sig', 'sig') }),
    ]),
    signed({ names: ['date', 'X-A'], headers: { 'x-a': '1' } }),
    ...knowing(statuses('refuses a signature that lists a header twice', 200, 401), [
      signed({ names: ['date', 'date'] }),
      signed({ names: ['date', 'x-a'] }),
      signed({ names: ['date', 'x-a'], headers: { 'x-a': ['1', '2'] } }),
    ]),
    ...[
      null,
      'today',
      at(0).toISOString(),
      `${weekday}, ${day}-${month}-${year.slice(2)} ${time} GMT`,
      `${date.slice(0, 3)} ${month} ${day.replace(/^0/, ' ')} ${time} ${year}`,
      date.replace('GMT', 'UTC'),
      date.replace('GMT', '+0000'),
    ].map((text) => signed({ headers: { date: text } })),
    ...[
      (text) => text.replaceAll('",', '", '),
      (text) => text.replace(' ', ''),
      (text) => `${text},created=1`,
      (text) => text.replace(/=+"$/, '"'),
    ].map((spell) => signed({ spell })),
  ];
  const bodies = [
    posted('one', digest('one')),
    posted('one', digest('two')),
    posted('', digest('')),
    posted('one', digest('one').toLowerCase()),
    posted('x'.repeat(101), digest('x'.repeat(101))),
    signed({ method: 'POST', body: 'one' }),
  ];
  // A whole run may take longer than the default of five minutes.
  const confs = (...list) => list.map((conf) => ({ clock_skew: 3600, ...conf }));
  return [
    ...casesOf('hmac-auth', confs({}), { objects, requests: [...usual, ...unusual] }),
    ...casesOf(
      'hmac-auth',
      confs(
        { allowed_algorithms: ['hmac-sha512', 'hmac-sha256'], hide_credentials: true, realm: 'r' },
        { signed_headers: ['x-a'] },
        { signed_headers: [] },
        { anonymous_consumer: id('guest'), hide_credentials: true },
      ),
      { objects, requests: usual },
    ),
    ...casesOf('hmac-auth', confs({ validate_request_body: true, max_req_body_size: 100 }), {
      objects,
      requests: bodies,
    }),
  ];
};
