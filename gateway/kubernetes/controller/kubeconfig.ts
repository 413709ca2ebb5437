import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { delimiter, join } from 'node:path';
// The package's index would bring its WebSocket and tar libraries into the bundle.
import { KubeConfig } from '@kubernetes/client-node/dist/config.js';
import { describeError, GwError } from '../../../src/errors.ts';
import { valueAt } from '../../../src/json.ts';

export interface KubeconfigFlags {
  readonly kubeconfig?: string;
  readonly kubeContext?: string;
}

/** Looks where kubectl does. The library's own search is not used, since it ends at localhost:8080. */
export function loadKubeconfig({ kubeconfig, kubeContext }: KubeconfigFlags): KubeConfig {
  const usual = process.env.KUBECONFIG?.split(delimiter).filter(Boolean) ?? [];
  if (usual.length === 0) usual.push(join(homedir(), '.kube', 'config'));
  const files = kubeconfig === undefined ? usual.filter((file) => existsSync(file)) : [kubeconfig];
  const config = new KubeConfig();
  if (files.length > 0) config.loadFromOptions(merged(files.map(read)));
  else if (process.env.KUBERNETES_SERVICE_HOST) config.loadFromCluster();
  else {
    throw new GwError('USAGE', `There is no cluster to reach: this is no pod, and ${usual.join(', ')} is missing.`, {
      fix: 'Give a kubeconfig with --kubeconfig or KUBECONFIG.',
    });
  }
  if (kubeContext !== undefined) config.setCurrentContext(kubeContext);
  checkCluster(config);
  return config;
}

function read(file: string): KubeConfig {
  const config = new KubeConfig();
  try {
    config.loadFromFile(file);
    return config;
  } catch (cause) {
    // The YAML parser's own message quotes the file, which has credentials in it.
    const line = valueAt(cause, ['mark', 'line']);
    const syntax = typeof line === 'number' ? `it is not valid YAML at line ${line + 1}` : undefined;
    const why = syntax ?? (cause instanceof TypeError ? 'it is not a kubeconfig' : describeError(cause));
    throw new GwError('USAGE', `Cannot read the kubeconfig ${file}: ${why}.`, {
      fix: 'Check it with `kubectl config view`.',
    });
  }
}

/** Of two entries with one name, the first is found. */
function merged(configs: readonly KubeConfig[]) {
  return {
    clusters: configs.flatMap(({ clusters }) => clusters),
    users: configs.flatMap(({ users }) => users),
    contexts: configs.flatMap(({ contexts }) => contexts),
    currentContext: configs.find(({ currentContext }) => currentContext)?.currentContext ?? '',
  };
}

function checkCluster(config: KubeConfig): void {
  const [name, cluster] = [config.getCurrentContext(), config.getCurrentCluster()];
  if (!config.getContextObject(name)) {
    const names = config.getContexts().map((context) => context.name);
    throw new GwError('USAGE', `The kubeconfig has no ${name ? `context ${name}` : 'current context'}.`, {
      fix:
        names.length > 0 ? `Choose one with --kube-context: ${names.join(', ')}.` : 'Give another with --kubeconfig.',
    });
  }
  if (!cluster || !/^https?:\/\//.test(cluster.server) || !URL.canParse(cluster.server)) {
    throw new GwError('USAGE', `The kubeconfig's context ${name} names no cluster with a URL as its server.`, {
      fix: 'Check it with `kubectl config view`.',
    });
  }
  if (cluster.server.startsWith('http:') && !cluster.skipTLSVerify) {
    throw new GwError('USAGE', `The cluster at ${cluster.server} is reached without TLS.`, {
      fix: 'If that is meant, set insecure-skip-tls-verify: true on it in the kubeconfig.',
    });
  }
}
