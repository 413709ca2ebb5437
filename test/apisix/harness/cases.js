// Loads the traffic cases. README.md, in the folder above, has their format.
import { existsSync, readdirSync } from 'node:fs';
import { seeded } from '../../soak/random.js';
import { everywhere } from '../known.js';
import { PREFIX } from './gateways.js';

const FOLDERS = ['core', 'plugins'];

/** Choices that depend only on `seed` and `name`. */
export function randomFor(seed, name) {
  const { below, pick } = seeded(seed, name);
  return {
    below,
    pick,
    chance: (share) => below(1000) < share * 1000,
    some: (list) => list.filter(() => below(2) === 0),
    times: (count, make) => Array.from({ length: count }, (_, index) => make(index)),
  };
}

/** `run` sets this run's ids apart, since counters and caches outlive the objects that they belong to. */
export async function loadCases({ seed, servers, run }) {
  const upstream = { type: 'roundrobin', nodes: { [servers.a.address]: 1 } };
  const cases = [];
  for (const folder of FOLDERS) {
    const place = new URL(`../${folder}/`, import.meta.url);
    const files = existsSync(place) ? readdirSync(place).filter((name) => name.endsWith('.js')) : [];
    for (const file of files.sort()) {
      const { default: casesOf, known = [] } = await import(new URL(file, place));
      const topic = `${folder}/${file.slice(0, -3)}`;
      const id = (name) => `${PREFIX}-${run}-${name}`;
      for (const { plugins, route, ...given } of (await casesOf?.({
        random: randomFor(seed, topic),
        id,
        servers,
        upstream,
      })) ?? []) {
        const own = JSON.parse(JSON.stringify({ uri: route?.uris ? undefined : '/*', upstream, plugins, ...route }));
        cases.push({
          ...given,
          name: `${topic}: ${given.name}`,
          objects: { ...given.objects, ...((plugins || route) && { [`routes/${id(cases.length)}`]: own }) },
          needs: [...Object.keys(plugins ?? {}), ...(given.needs ?? [])],
          known: [...(given.known ?? []), ...known, ...everywhere],
        });
      }
    }
  }
  return cases;
}
