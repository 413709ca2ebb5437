// Kubernetes objects for tests, and a gateway that serves what they translate to.
import { stringify } from 'yaml';
import { DEFAULT_OPTIONS } from '../../gateway/kubernetes/options.ts';
import { translateFiles } from '../../gateway/kubernetes/translate-files.ts';
import { Translator } from '../../gateway/kubernetes/translator.ts';
import { formatNote } from '../../src/text/file.ts';
import { tempFile } from './folders.ts';
import { startGateway } from './gateway.ts';

const API_VERSIONS = {
  Ingress: 'networking.k8s.io/v1',
  IngressClass: 'networking.k8s.io/v1',
  EndpointSlice: 'discovery.k8s.io/v1',
  ApisixService: 'apisix.apache.org/v1',
  ApisixSSL: 'apisix.apache.org/v1',
};

export const manifest = (kind, name, fields, metadata = {}) => ({
  apiVersion: API_VERSIONS[kind] ?? (kind.startsWith('Apisix') ? 'apisix.apache.org/v2' : 'v1'),
  kind,
  metadata: { name, ...(/Cluster|Class/.test(kind) ? {} : { namespace: 'shop' }), ...metadata },
  ...fields,
});

export const custom = (kind, name, spec, annotations = {}) =>
  manifest(
    kind,
    name,
    { spec },
    { annotations: Object.fromEntries(Object.entries(annotations).map(([key, value]) => [prefixed(key), value])) },
  );
const prefixed = (key) => (key.includes('/') ? key : `k8s.apisix.apache.org/${key}`);

export const secret = (name, entries) =>
  manifest('Secret', name, {
    data: Object.fromEntries(Object.entries(entries).map(([key, text]) => [key, Buffer.from(text).toString('base64')])),
  });

/** A Service with the port 80, named http, and Endpoints at these servers, each a pod called NAME-PORT. */
export const serviceAt = (name, ...servers) => [
  manifest('Service', name, { spec: { ports: [{ name: 'http', port: 80, targetPort: 'web' }] } }),
  manifest('Endpoints', name, {
    subsets: servers.map(({ port }) => ({
      addresses: [{ ip: '127.0.0.1', targetRef: { kind: 'Pod', name: `${name}-${port}` } }],
      ports: [{ name: 'http', port }],
    })),
  }),
];

export const to = (serviceName, more) => ({ serviceName, servicePort: 80, ...more });
export const httpRule = (path, more = {}) => ({
  name: path,
  backends: [to('a')],
  ...more,
  match: { paths: [path], ...more.match },
});
export const route = (name, ...http) => custom('ApisixRoute', name, { http });

export const ingressPath = (path, pathType, name = 'a') => ({
  path,
  pathType,
  backend: { service: { name, port: { number: 80 } } },
});
export const ingress = (name, paths, annotations = {}, more = {}) =>
  custom('Ingress', name, { ingressClassName: 'apisix', rules: [{ http: { paths } }], ...more }, annotations);

export const manifestFile = (objects) =>
  tempFile('all.yaml', typeof objects === 'string' ? objects : objects.map((each) => stringify(each)).join('---\n'));

/** As `gw k8s translate` does, with the notes as lines. */
export async function translate(objects, options = {}) {
  const file = manifestFile(objects);
  const { rules, errors, warnings } = await translateFiles([file], 'shop', { ...DEFAULT_OPTIONS, ...options }, {});
  const lines = (notes) => notes.map((note) => formatNote(note).replaceAll(file, 'all.yaml'));
  return { rules, errors: lines(errors), warnings: lines(warnings) };
}

export function translatorWith(objects) {
  const translator = new Translator();
  for (const object of objects) translator.set(object);
  translator.refresh();
  return translator;
}

export async function serveRules(rules, options) {
  const gw = await startGateway(options);
  const { status, text } = await gw.admin.gw('/apply', {
    edits: [...rules].map(({ kind, id, value }) => ({ kind, id, value })),
  });
  if (status !== 200) throw new Error(text);
  /** The name of the echo that answers, or else the status. */
  const who = async (path, request) => {
    const response = await gw.request(path, request);
    return response.status === 200 ? response.json.name : response.status;
  };
  return Object.assign(gw, { who });
}

export async function serve(objects, options) {
  const { rules, errors } = await translate(objects);
  if (errors.length > 0) throw new Error(errors.join('\n'));
  return serveRules(rules, options);
}
