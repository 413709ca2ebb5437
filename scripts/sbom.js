// The bundled libraries as a CycloneDX document. It has no time or serial number, so that a build can be repeated.
const licensesOf = (license) => [license.includes(' ') ? { expression: license } : { license: { id: license } }];

const componentOf = (type, { name, version, license, purl }) => ({
  type,
  'bom-ref': purl,
  ...(name.startsWith('@') && { group: name.split('/')[0] }),
  name: name.split('/').at(-1),
  version,
  licenses: licensesOf(license),
  purl,
});

/** `product` is gw's package.json. */
export function sbomOf(product, libraries) {
  // As an npm purl, it would name another's package on the registry.
  const gw = { ...product, purl: `pkg:generic/${product.name}@${product.version}` };
  const partsOf = (owner) => libraries.filter(({ vendoredBy = gw }) => vendoredBy.purl === owner.purl);
  return {
    bomFormat: 'CycloneDX',
    specVersion: '1.6',
    version: 1,
    metadata: { lifecycles: [{ phase: 'build' }], component: componentOf('application', gw) },
    // One flat list, which is what every scanner reads.
    components: libraries.map((library) => componentOf('library', library)),
    dependencies: [gw, ...libraries]
      .map((owner) => ({ ref: owner.purl, dependsOn: partsOf(owner).map(({ purl }) => purl) }))
      .filter(({ dependsOn }) => dependsOn.length > 0),
  };
}
