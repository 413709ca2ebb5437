import type { Log } from '../log.ts';
import { compileObject } from '../rules/compile-object.ts';
import { type CompileEnvironment, CompileScope } from '../rules/compile-scope.ts';
import type { Settings } from '../settings/settings.ts';
import { FieldCipher } from './etcd/field-cipher.ts';
import type { Store } from './store.ts';

/** Only the store that is used is loaded. */
export async function openStore(
  { store, dataDir }: Settings,
  environment: CompileEnvironment,
  log: Log,
): Promise<Store> {
  if (store.type === 'etcd') {
    const { EtcdStore } = await import('./etcd/index.ts');
    const cipher = new FieldCipher(store.keyring, environment.registry);
    return EtcdStore.open(store.etcd, cipher, dataDir, log);
  }
  if (store.type === 'file') {
    const { RulesFileStore } = await import('./rules-file.ts');
    return new RulesFileStore(
      store.path,
      (ref, value) => compileObject(ref, value, new CompileScope(environment, '')),
      log,
    );
  }
  const { EmbeddedStore } = await import('./embedded.ts');
  return EmbeddedStore.open(dataDir, log);
}
