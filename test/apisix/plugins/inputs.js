// What the plugins' cases are built from.

export const consumer = (username, plugins, more) => ({ [`consumers/${username}`]: { username, plugins, ...more } });
export const withHeader = (name, values, more) => values.map((value) => ({ headers: { [name]: value }, ...more }));
export const atPaths = (paths, more) => paths.map((path) => ({ path, ...more }));
export const repeated = (count, request = {}) => Array(count).fill(request);
export const lua = (body) => `return function(conf, ctx) ${body} end`;

/** One case of `plugin` for each configuration, named after it. `more` may be a function of the configuration. */
export const casesOf = (plugin, confs, more) =>
  confs.map((conf) => ({
    name: `${plugin} ${JSON.stringify(conf).slice(0, 150)}`,
    plugins: { [plugin]: conf },
    ...(typeof more === 'function' ? more(conf) : more),
  }));

/** A configuration with some of the fields, each with one of its values. */
export const someOf = (random, fields) =>
  Object.fromEntries(random.some(Object.entries(fields)).map(([name, values]) => [name, random.pick(values)]));

const SEGMENTS = `a b old v1 A a.b a%20b a+b %3Cid%3E %C3%A9 a%2Fb a%3Fb a%23b 100%25 %61 a;b=c a:b@c [x] {y} a|b ~_-!*'() a,b&c=d $x`;
const ARGUMENTS = 'a=1 b=2 a=3 c d= e=x%20y f=x+y g=%C3%A9 h=a%26b i=a/b?c j[]=1 k=a=b';

export const randomQuery = (random) => random.times(random.below(4), () => random.pick(ARGUMENTS.split(' '))).join('&');

export function randomTarget(random, start = '') {
  const path = random.times(1 + random.below(3), () => `/${random.pick(SEGMENTS.split(' '))}`).join('');
  const query = randomQuery(random);
  return `${start}${path}${random.chance(0.2) ? '/' : ''}${query && `?${query}`}`;
}
