import type { Log } from '../base/log.ts';
import type { Rules } from '../rules/rules.ts';
import { Trial } from '../rules/trial.ts';
import type { Settings } from '../settings/settings.ts';
import { FieldCipher } from '../store/etcd/field-cipher.ts';
import type { Store } from '../store/store.ts';

/** Only the store that is used is loaded. */
export async function openStore({ store, dataDir }: Settings, rules: Rules, log: Log): Promise<Store> {
  if (store.type === 'etcd') {
    const { EtcdStore } = await import('../store/etcd/index.ts');
    const cipher = new FieldCipher(store.keyring, rules.environment.registry);
    return EtcdStore.open(store.etcd, cipher, dataDir, log);
  }
  if (store.type === 'file') {
    const { RulesFileStore } = await import('../store/rules-file.ts');
    return new RulesFileStore(store.path, () => new Trial(rules, 'admin'), log);
  }
  const { EmbeddedStore } = await import('../store/embedded.ts');
  return EmbeddedStore.open(dataDir, log);
}
