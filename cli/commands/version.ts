import type { Command } from 'commander';
import { describeError, GwError } from '../../src/errors.ts';
import { printable } from '../../src/text/printable.ts';
import { APISIX_VERSION, VERSION } from '../../src/version.ts';
import { withClient } from '../connect.ts';
import { withExamples } from '../examples.ts';
import { type Format, formatOption } from '../options.ts';
import { printData } from '../output/data.ts';
import { printNote } from '../output/messages.ts';

const TIMEOUT_MS = 3000;

interface Version {
  readonly product: string;
  readonly version: string;
  /** The APISIX release whose Admin API a gw speaks. */
  readonly apisix_version?: string;
  readonly url?: string;
}

export function declare(command: Command): void {
  withExamples(command, 'gw version', 'gw version --client -o json')
    .option('--client', 'do not ask the gateway for its version')
    .addOption(formatOption('table'))
    .action(async ({ client: isAlone, output }: { client?: boolean; output: Format }) => {
      const client: Version = { product: 'gw', version: VERSION, apisix_version: APISIX_VERSION };
      if (output === 'table') process.stdout.write(versionLine('Client', client));
      const server = isAlone ? undefined : await serverVersion(command);
      if (output !== 'table') await printData(output, { client, server });
      else if (server) process.stdout.write(versionLine('Server', server));
    });
}

/** A gateway that does not answer is no failure of this command. */
async function serverVersion(command: Command): Promise<Version | undefined> {
  let found: Version | undefined;
  await withClient(command, async (client) => {
    let isLate = false;
    const timer = setTimeout(() => {
      isLate = true;
      void client.close();
    }, TIMEOUT_MS);
    try {
      const { server = 'unknown', details } = await client.status();
      const [product = '', version = 'unknown'] = server.split(/[/ ]/);
      const { url } = client;
      found = details
        ? { product: 'gw', version: details.version, apisix_version: details.apisix_version, url }
        : { product, version, url };
    } catch (error) {
      if (!(error instanceof GwError)) throw error;
      const why = isLate ? `${client.url} did not answer in ${TIMEOUT_MS / 1000} s.` : describeError(error);
      printNote(`The server's version is not known. ${why}`);
    } finally {
      clearTimeout(timer);
    }
  });
  return found;
}

function versionLine(label: string, { product, version, apisix_version, url }: Version): string {
  const api = apisix_version ? ` (APISIX ${apisix_version}'s Admin API)` : '';
  return `${label}  ${printable(`${product} ${version}${api}${url ? ` at ${url}` : ''}`)}\n`;
}
