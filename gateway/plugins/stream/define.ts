import type { Schema, WithDefaults } from '../../../src/schema/types.ts';
import type { StreamPlugin } from '../../sdk/stream-plugin.ts';

type Definition<S, M> = { readonly schema: S; readonly metadataSchema?: M } & Omit<
  StreamPlugin<WithDefaults<S>, WithDefaults<M>>,
  'schema' | 'metadataSchema'
>;

/** Types a stream plugin's configuration from its schemas. */
export function defineStreamPlugin<const S extends Schema, const M extends Schema>(
  definition: Definition<S, M>,
): StreamPlugin {
  return definition as unknown as StreamPlugin;
}
