import { createLog, type LogLevel } from '../../gateway/base/log.ts';
import { Controller } from '../../gateway/kubernetes/controller/controller.ts';
import type { NamespacedName } from '../../gateway/kubernetes/controller/kube-api.ts';
import { type KubeconfigFlags, loadKubeconfig } from '../../gateway/kubernetes/controller/kubeconfig.ts';
import { STOP_SIGNALS } from '../../gateway/settings/settings.ts';
import { type Address, formatAddress } from '../../src/address.ts';
import { resolveTarget, type TargetFlags } from '../../src/client/target.ts';
import { translatorOptions } from './options.ts';

const DEFAULT_LISTEN: Address = { host: '127.0.0.1', port: 9190 };

interface ControllerFlags extends KubeconfigFlags, TargetFlags {
  readonly namespace?: string[];
  readonly lease?: NamespacedName;
  readonly leaderElection: boolean;
  readonly resync?: number;
  readonly listen?: Address | 'off';
  readonly publishService?: NamespacedName;
  readonly logLevel: LogLevel;
}

/** Runs a controller in this process until it is told to stop. */
export async function runController(flags: ControllerFlags & Parameters<typeof translatorOptions>[0]): Promise<void> {
  const [kubeconfig, gateway, translation] = [loadKubeconfig(flags), resolveTarget(flags), translatorOptions(flags)];
  const log = createLog(flags.logLevel, (line) => process.stderr.write(line));
  const home = kubeconfig.getContextObject(kubeconfig.getCurrentContext())?.namespace?.trim() || 'default';
  const ownersLease = `gw-controller-${translation.owner}`
    .toLowerCase()
    .replace(/[^a-z0-9]+/g, '-')
    .replace(/-$/, '');
  const stop = new Promise<string>((resolve) => STOP_SIGNALS.map((name) => process.on(name, resolve)));
  const controller = await Controller.start({
    kubeconfig,
    gateway,
    translation,
    namespaces: flags.namespace ?? [],
    lease: flags.lease ?? { namespace: home, name: ownersLease },
    electsLeader: flags.leaderElection,
    listen: flags.listen === 'off' ? undefined : (flags.listen ?? DEFAULT_LISTEN),
    publishService: flags.publishService,
    timings: flags.resync === undefined ? {} : { resync: flags.resync * 1000 },
    log,
  });
  log.notice('started', {
    cluster: new URL(kubeconfig.getCurrentCluster()?.server as string).origin,
    gateway: gateway.url,
    listen: controller.address && formatAddress(controller.address),
  });
  log.notice(`stopping on ${await stop}`);
  await controller.stop();
}
