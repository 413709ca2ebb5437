// The chart's CustomResourceDefinitions, from the schemas that the translator checks objects with.
import { stringify } from 'yaml';
import { KUBE_KINDS } from '../dist/gateway/kubernetes/objects.js';
import { SPECS } from '../dist/gateway/kubernetes/schemas/specs.js';

const SHORT_NAMES = {
  ApisixRoute: 'ar',
  ApisixUpstream: 'au',
  ApisixTls: 'atls',
  ApisixConsumer: 'ac',
  ApisixPluginConfig: 'apc',
  ApisixGlobalRule: 'agr',
  ApisixClusterConfig: 'acc',
};
const KEPT = ['enum', 'required', 'minimum', 'maximum', 'minLength', 'minItems', 'pattern'];

/** An API server drops unknown fields in silence. They are kept, so that a misspelt protection is an error. */
const OPEN = { 'x-kubernetes-preserve-unknown-fields': true };

function structural(schema) {
  const { type, properties, additionalProperties, items } = schema;
  if (Array.isArray(type)) return type.includes('integer') ? { 'x-kubernetes-int-or-string': true } : { ...OPEN };
  const kept = KEPT.filter((keyword) => keyword in schema && schema[keyword].length !== 0);
  const own = { type, ...Object.fromEntries(kept.map((keyword) => [keyword, structuredClone(schema[keyword])])) };
  if (items) return { ...own, items: structural(items) };
  if (additionalProperties) return { ...own, additionalProperties: structural(additionalProperties) };
  if (type !== 'object') return own;
  const fields = Object.entries(properties ?? {}).map(([name, field]) => [name, structural(field)]);
  return { ...own, ...OPEN, ...(properties && { properties: Object.fromEntries(fields) }) };
}

const condition = (name, field, more) => ({
  name,
  type: 'string',
  jsonPath: `.status.conditions[0].${field}`,
  ...more,
});

function definition(kind, spec) {
  const { group, versions, plural, isClusterWide } = KUBE_KINDS[kind];
  const shared = {
    subresources: { status: {} },
    additionalPrinterColumns: [
      condition('Synced', 'status'),
      condition('Reason', 'reason'),
      condition('Message', 'message', { priority: 1 }),
      { name: 'Age', type: 'date', jsonPath: '.metadata.creationTimestamp' },
    ],
    // Versions are converted by renaming alone, so one schema must fit all of them.
    schema: {
      openAPIV3Schema: { type: 'object', properties: { spec: structural(spec), status: { type: 'object', ...OPEN } } },
    },
  };
  return {
    apiVersion: 'apiextensions.k8s.io/v1',
    kind: 'CustomResourceDefinition',
    metadata: { name: `${plural}.${group}` },
    spec: {
      group,
      scope: isClusterWide ? 'Cluster' : 'Namespaced',
      names: { kind, plural, singular: kind.toLowerCase(), shortNames: SHORT_NAMES[kind] && [SHORT_NAMES[kind]] },
      versions: versions.map((name, index) => ({ name, served: true, storage: index === 0, ...shared })),
    },
  };
}

/** From file names to their text. What the versions share is written once, as an anchor. */
export function crdFiles() {
  return Object.entries(SPECS).map(([kind, spec]) => [
    `${KUBE_KINDS[kind].plural}.yaml`,
    `# Written by \`npm run docs\`, from gateway/kubernetes/schemas.\n${stringify(definition(kind, spec), { lineWidth: 0, compat: 'yaml-1.1' })}`,
  ]);
}
