// An innocent client and an upstream, in a process of their own, so that making a row's input does not delay them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { Agent, createServer, get } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

const SELF = fileURLToPath(import.meta.url);
const WARM_UP_REQUESTS = 50;

export async function startBystander(core) {
  const child = spawn('taskset', ['-c', core, process.execPath, SELF], { stdio: [0, 1, 2, 'ipc'] });
  const answer = async () => (await once(child, 'message'))[0];
  const ask = (message) => {
    child.send(message);
    return answer();
  };
  const port = await answer();
  return {
    upstream: { nodes: { [`127.0.0.1:${port}`]: 1 } },
    watch: (url, pid) => ask({ url, pid }),
    report: () => ask({}),
    stop: () => child.kill(),
  };
}

const statusOf = (url, agent) =>
  new Promise((resolve) => {
    get(url, { agent }, (reply) => reply.resume().on('close', () => resolve(reply.statusCode))).on('error', resolve);
  });

/** Asks again and again, on a kept connection and on new ones, until `longest.isOver`. */
async function watch({ url, pid }, longest) {
  const loopMs = () => Number(readFileSync(`/proc/${pid}/task/${pid}/schedstat`, 'utf8').split(' ')[0]) / 1e6;
  const agents = [new Agent({ keepAlive: true }), new Agent()];
  for (let sent = 0; sent < WARM_UP_REQUESTS; sent++) await statusOf(url, agents[sent % 2]);
  process.send('watching');
  await Promise.all(
    agents.map(async (agent) => {
      while (!longest.isOver) {
        const [wall, cpu] = [performance.now(), loopMs()];
        if ((await statusOf(url, agent)) !== 200) longest.failures++;
        longest.wallMs = Math.max(longest.wallMs, performance.now() - wall);
        longest.cpuMs = Math.max(longest.cpuMs, loopMs() - cpu);
        await sleep(2);
      }
      agent.destroy();
    }),
  );
  process.send(longest);
}

if (process.argv[1] === SELF) {
  const upstream = createServer((request, response) => request.resume().on('end', () => response.end('ok')));
  upstream.listen(0, '127.0.0.1', () => process.send(upstream.address().port));
  let longest;
  process.on('disconnect', () => process.exit());
  process.on('message', (message) => {
    if (message.url) {
      longest = { wallMs: 0, cpuMs: 0, failures: 0, isOver: false };
      void watch(message, longest);
    } else longest.isOver = true;
  });
}
