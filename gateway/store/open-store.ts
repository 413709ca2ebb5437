import type { Log } from '../log.ts';
import type { Rules } from '../rules/rules.ts';
import { Trial } from '../rules/trial.ts';
import type { Settings } from '../settings/settings.ts';
import { FieldCipher } from './etcd/field-cipher.ts';
import type { Store } from './store.ts';

/** Only the store that is used is loaded. */
export async function openStore({ store, dataDir }: Settings, rules: Rules, log: Log): Promise<Store> {
  if (store.type === 'etcd') {
    const { EtcdStore } = await import('./etcd/index.ts');
    const cipher = new FieldCipher(store.keyring, rules.environment.registry);
    return EtcdStore.open(store.etcd, cipher, dataDir, log);
  }
  if (store.type === 'file') {
    const { RulesFileStore } = await import('./rules-file.ts');
    return new RulesFileStore(store.path, () => new Trial(rules, 'admin'), log);
  }
  const { EmbeddedStore } = await import('./embedded.ts');
  return EmbeddedStore.open(dataDir, log);
}
