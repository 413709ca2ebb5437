import type { Share } from '../base/shared-resources.ts';
import type { PluginSetup } from '../sdk/plugin.ts';

const refuse = (): Promise<never> => Promise.reject(new Error('the rule is only being checked'));
const ignore = (): void => {};
const keyValues = () => ({ get: refuse, set: refuse, expire: refuse });

export const neverOpened: Share = () => ({ use: refuse, hold: () => ignore });

/** `setup` for a trial: a plugin that counts, sends or writes where it should not does so to no effect. */
export function inert(setup: PluginSetup): PluginSetup {
  return {
    ...setup,
    state: {
      cacheZones: setup.state.cacheZones,
      counters: () => ({ take: refuse, pace: refuse, occupy: refuse }),
      breakers: () => ({ isOpen: () => false, report: ignore }),
      keyValues,
      notes: keyValues,
    },
    http: { request: refuse },
    udp: { send: refuse },
    files: { check: (path) => setup.files.check(path), append: refuse },
    batcher: () => ({ admits: () => false, add: ignore, discard: ignore }),
    mirror(upstream) {
      setup.mirror(upstream);
      return { send: ignore };
    },
  };
}
