import type { Log } from '../base/log.ts';
import { apisixForm } from '../rules/apisix-form.ts';
import { fileChecker } from '../rules/file-checker.ts';
import type { Rules } from '../rules/rules.ts';
import { secretFields } from '../rules/secret-fields.ts';
import type { StoreSettings } from '../settings/settings.ts';
import { FieldCipher } from '../store/etcd/field-cipher.ts';
import type { Encoding } from '../store/etcd/index.ts';
import type { Store } from '../store/store.ts';

/** Only the store that is used is loaded. */
export async function openStore(store: StoreSettings, dataDir: string, rules: Rules, log: Log): Promise<Store> {
  if (store.type === 'etcd') {
    const { EtcdStore } = await import('../store/etcd/index.ts');
    const { registry } = rules.environment;
    const cipher = new FieldCipher(store.keyring, secretFields(registry));
    const formOf: Encoding['formOf'] = (ref, value) => apisixForm(ref, value, registry);
    return EtcdStore.open(store.etcd, { cipher, formOf }, dataDir, log);
  }
  if (store.type === 'file') {
    const { RulesFileStore } = await import('../store/rules-file.ts');
    return new RulesFileStore(store, () => fileChecker(rules), log);
  }
  if (store.type === 'api') return new (await import('../store/pushed.ts')).PushedStore();
  const { EmbeddedStore } = await import('../store/embedded.ts');
  return EmbeddedStore.open(dataDir, log);
}

/** The history keeps this on disk, to notice that the gateway has been given another store. */
export function nameOfStore(store: StoreSettings): string {
  const place = store.type === 'file' ? store.path : store.type === 'etcd' ? store.etcd.prefix : '';
  return `${store.type} ${place}`;
}
