import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { BoundPort } from '../../gateway/server/data-plane.ts';
import type { Gateway } from '../../gateway/server/gateway.ts';
import type { Settings } from '../../gateway/settings/settings.ts';
import { isEverywhere, localAddress } from '../../src/address.ts';
import { printable } from '../../src/text/printable.ts';
import { faultRows } from './faults.ts';
import { colours } from './messages.ts';
import { PORT_NAMES } from './port-names.ts';

/** How this machine reaches a listener. */
export function localUrl({ serves, address, scheme }: BoundPort): string {
  return `${scheme ?? PORT_NAMES[serves].scheme}://${localAddress(address)}`;
}

/** What `gw serve` says once it is ready: where it listens, and what to try. */
export function banner(gateway: Gateway, { admin, telemetry }: Settings): string {
  const { bold, cyan } = colours(process.stdout);
  const { ports, adminKeyFile } = gateway;
  const { version, objects, store, workers, faulty } = gateway.status();
  const [proxy, adminPort] = ['http', 'admin'].map((wanted) => ports.find(({ serves }) => serves === wanted));
  const row = (name: string, value: string): string => `  ${name.padEnd(10)} ${printable(value)}`;
  const needsGivenKey = admin.access.keyRequired && adminKeyFile === undefined;

  const lines = [bold(`gw ${version} is running${workers.length > 0 ? `, with ${workers.length} workers` : ''}`), ''];
  for (const port of ports) {
    const everywhere = isEverywhere(port.address.host) ? ' (and all other addresses)' : '';
    const alsoAt = port === adminPort && admin.onProxyPort ? ', and on the proxy port' : '';
    lines.push(
      row(
        PORT_NAMES[port.serves].label,
        localUrl(port) + (port.serves === 'metrics' ? telemetry.metricsPath : '') + everywhere + alsoAt,
      ),
    );
  }
  if (adminPort)
    lines.push(row('Admin key', adminKeyFile ? `in ${adminKeyFile}` : needsGivenKey ? 'as given' : 'not required'));
  lines.push(row('Rules', `in ${store.type === 'etcd' ? 'etcd at ' : ''}${store.location}`));
  for (const [name, value] of faultRows(faulty)) lines.push(row(name, value));

  if (adminPort && proxy) {
    const steps = [
      ...(needsLinking() ? ['npm link    # in this folder, once: puts gw on your PATH'] : []),
      ...(needsGivenKey ? ['export GW_ADMIN_KEY=…    # the key that you gave'] : []),
      ...(objects.route || store.read_only
        ? ['gw route list']
        : [
            "gw route create --id 1 --uri '/anything*' --upstream 127.0.0.1:8080",
            `curl ${localUrl(proxy)}/anything/goes`,
          ]),
    ];
    lines.push('', 'Try, in another terminal:', '', ...steps.map((step) => `  ${cyan(step)}`));
  }
  return `${lines.join('\n')}\n\n`;
}

/** Whether it was started from a clone by `npm start`, with no `gw` on the PATH yet. */
function needsLinking(): boolean {
  const { npm_lifecycle_event: script, PATH = '' } = process.env;
  return script === 'start' && !PATH.split(delimiter).some((folder) => existsSync(join(folder, 'gw')));
}
