// The fields of a plugin's configuration that a client must know of too, to order changes and to mask keys.

import type { Path } from '../json.ts';
import type { ReferenceField } from './kind-names.ts';

/** Paths start at the plugin's configuration, and may have `EACH`. */
export interface PluginFields {
  readonly references: readonly ReferenceField[];
  /** The Admin API takes them and never gives them back. Other secrets go in the schema's `encrypt_fields`. */
  readonly privateKeys: readonly Path[];
  /** `gw doctor` says when they expire. */
  readonly certificates: readonly Path[];
}

/** For a place that has an `upstream` or an `upstream_id`, as a route does. */
export function upstreamsAt(place: Path): PluginFields {
  const tls = [...place, 'upstream', 'tls'];
  return {
    references: [
      { path: [...place, 'upstream_id'], kind: 'upstream' },
      { path: [...tls, 'client_cert_id'], kind: 'ssl', weak: true },
    ],
    privateKeys: [[...tls, 'client_key']],
    certificates: [[...tls, 'client_cert']],
  };
}
