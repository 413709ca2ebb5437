import type { Command } from 'commander';
import type { AdminClient } from '../src/client/admin-client.ts';
import { errorCode, GwError } from '../src/errors.ts';

/** Runs `work` with a client for the gateway that the command's flags name. The client loads only now. */
export async function withClient(command: Command, work: (client: AdminClient) => Promise<void>): Promise<void> {
  const [{ AdminClient }, { resolveTarget }] = await Promise.all([
    import('../src/client/admin-client.ts'),
    import('../src/client/target.ts'),
  ]);
  const client = new AdminClient(resolveTarget(command.optsWithGlobals()));
  try {
    await work(client);
  } finally {
    await client.close();
  }
}

/** For `catch`, on a call that a gw of an earlier release lacks. */
export function needsNewerGw({ url }: AdminClient, what: string): (error: unknown) => never {
  return (error) => {
    if (errorCode(error) !== 'ADMIN_API' || (error as { status: number }).status !== 404) throw error;
    throw new GwError('NEEDS_GW', `The gw at ${url} is too old to show ${what}.`, { fix: 'Upgrade it.', cause: error });
  };
}
