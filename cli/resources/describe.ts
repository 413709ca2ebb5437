import { describe as gather } from '../../src/client/describe.ts';
import { printData } from '../output/data.ts';
import { descriptionLines } from '../output/description.ts';
import { existing, type Invocation, refFor } from './invocation.ts';

export async function describe(invocation: Invocation): Promise<void> {
  const { client, flags, words } = invocation;
  const rule = await existing(client, refFor(invocation, words[0] as string));
  const description = await gather(client, rule, flags.showSecrets);
  if (flags.output === 'json' || flags.output === 'yaml') return printData(flags.output, description);
  process.stdout.write(`${descriptionLines(description).join('\n')}\n`);
}
