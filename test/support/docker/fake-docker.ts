import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { tempFolder } from '../folders.ts';

/** `answer` gets each call of `docker` or `docker-compose` as a line, and gives its output, or throws. Gives a PATH. */
export async function fakeDocker(programs, answer) {
  const folder = tempFolder();
  // A file, which a caller in another network namespace reaches too.
  const socketPath = join(folder, 'engine.sock');
  const server = createServer(async (request, response) => {
    const { line, env } = await json(request);
    try {
      response.end((await answer(line, env)) ?? '');
    } catch (error) {
      response.writeHead(500).end(error.message);
    }
  });
  await once(server.listen(socketPath), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  for (const program of programs) {
    const script = `#!${process.execPath}
      const body = JSON.stringify({ line: ['${program}', ...process.argv.slice(2)].join(' '), env: process.env });
      const options = { socketPath: ${JSON.stringify(socketPath)}, method: 'POST', agent: false };
      require('node:http').request(options, (answer) => {
        process.exitCode = answer.statusCode === 200 ? 0 : 1;
        answer.pipe(process.stdout);
      }).end(body);`;
    writeFileSync(join(folder, program), script, { mode: 0o755 });
  }
  return folder;
}
