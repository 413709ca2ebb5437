import { type Command, InvalidArgumentError, Option } from 'commander';
import type { NamespacedName } from '../../gateway/kubernetes/controller/kube-api.ts';
import { type Address, parseAddress } from '../../src/address.ts';
import { withExamples } from '../examples.ts';
import { withTranslationOptions } from '../k8s/options.ts';
import { parseCount, repeated } from '../options.ts';

const NAMESPACE = /^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/;
const NAME = /^[a-z0-9]([a-z0-9.-]{0,251}[a-z0-9])?$/;
const MAX_RESYNC_SECONDS = 86_400;

export function declareController(command: Command): void {
  withTranslationOptions(
    withExamples(command, 'gw k8s controller', 'gw k8s controller --namespace shop --no-leader-election'),
  )
    .option('--kubeconfig <file>', "the cluster to follow (default: $KUBECONFIG, ~/.kube/config, or the pod's own)")
    .option('--kube-context <name>', 'use this context of the kubeconfig, and not its current one')
    .option('--namespace <name>', 'follow only this namespace; repeatable (default: all)', repeated(parseNamespace))
    .option(
      '--lease <namespace/name>',
      "the Lease that elects the leader (default: gw-controller-OWNER, in the context's namespace)",
      parseNamespacedName,
    )
    .option('--no-leader-election', 'write without a Lease, as the only controller')
    .option('--resync <seconds>', "how often to read the gateway's rules and repair them (default: 60)", parseResync)
    .option(
      '--listen <host:port>',
      'where to serve /healthz, /readyz and /metrics, or off (default: 127.0.0.1:9190)',
      parseListen,
    )
    .option(
      '--publish-service <namespace/name>',
      "show this Service's load-balancer addresses in the status of Ingresses",
      parseNamespacedName,
    )
    .addOption(
      new Option('--log-level <level>', 'the lowest level to log').choices(['info', 'warn', 'error']).default('info'),
    )
    .action(async () => (await import('../k8s/controller.ts')).runController(command.optsWithGlobals()));
}

function parseNamespace(text: string): string {
  if (NAMESPACE.test(text)) return text;
  throw new InvalidArgumentError('Give one name of lower-case letters, digits and "-"; repeat the flag for more.');
}

function parseNamespacedName(text: string): NamespacedName {
  const [namespace = '', name = ''] = text.split(/\/(.*)/s);
  if (NAMESPACE.test(namespace) && NAME.test(name)) return { namespace, name };
  throw new InvalidArgumentError('Give NAMESPACE/NAME in lower case, such as ingress/gw.');
}

function parseResync(text: string): number {
  if (parseCount(text) <= MAX_RESYNC_SECONDS) return Number(text);
  throw new InvalidArgumentError(`Give at most ${MAX_RESYNC_SECONDS} seconds, which is a day.`);
}

function parseListen(text: string): Address | 'off' {
  if (text === 'off') return text;
  const isAnyPort = text.endsWith(':0');
  const { host, port = isAnyPort ? 0 : undefined } = parseAddress(isAnyPort ? text.slice(0, -2) : text) ?? {};
  if (host !== undefined && port !== undefined) return { host, port };
  throw new InvalidArgumentError('Give HOST:PORT, such as 0.0.0.0:9190, or off.');
}
