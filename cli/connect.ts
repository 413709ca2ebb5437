import type { Command } from 'commander';
import type { AdminClient } from '../src/client/admin-client.ts';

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
