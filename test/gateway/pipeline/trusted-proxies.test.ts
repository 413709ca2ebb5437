import { expect, test } from 'vitest';
import { TrustedProxies } from '../../../gateway/pipeline/trusted-proxies.ts';

test("a host's origin is worked out once for https, though the host was asked for over http before", () => {
  const trustedProxies = new TrustedProxies([]);
  const originAt = (scheme, localPort) => trustedProxies.originOf({ scheme, localPort }, 'shop.test');
  expect(originAt('http', 80)).toBe(originAt('http', 80));
  const secure = originAt('https', 443);
  expect(secure.fields.map(({ value }) => value)).toEqual(['https', 'shop.test', '443']);
  expect(originAt('https', 443)).toBe(secure);
});
