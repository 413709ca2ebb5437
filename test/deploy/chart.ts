// The chart as real Helm renders it.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { parse, parseAllDocuments } from 'yaml';
import { tempFile } from '../support/folders.ts';

export const CHART = 'deploy/helm/gw';

export const valuesFlag = (values) => `--values=${tempFile('values.json', JSON.stringify(values))}`;

/** For the commands that need no cluster. It never sees the machine's kubeconfig. */
export async function helm(...args) {
  const env = { ...process.env, KUBECONFIG: tempFile('kubeconfig', '') };
  return (await promisify(execFile)('helm', args, { env })).stdout;
}

export async function render(values = {}, { release = 'gw', namespace = 'edge' } = {}) {
  const text = await helm('template', release, CHART, `--namespace=${namespace}`, valuesFlag(values));
  // Kubernetes reads YAML 1.1, in which more words are not text.
  const objects = parseAllDocuments(text, { version: '1.1' }).flatMap((document) => document.toJS() ?? []);
  const all = (kind) => objects.filter((object) => object.kind === kind);
  const find = (kind, name) => all(kind).find(({ metadata }) => metadata.name === name);
  const deployment = (component) => {
    const found = all('Deployment').find(({ metadata }) => metadata.name.endsWith(`-${component}`));
    const pod = found?.spec.template;
    return found && { ...found.spec, pod, container: pod.spec.containers[0] };
  };
  return {
    objects,
    all,
    find,
    gateway: deployment('gateway'),
    controller: deployment('controller'),
    config: parse(all('ConfigMap')[0].data['config.yaml']),
  };
}

export const decoded = (secret) =>
  Object.fromEntries(Object.entries(secret.data).map(([name, text]) => [name, Buffer.from(text, 'base64').toString()]));
