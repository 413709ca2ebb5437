// In place of Docker and Compose: the commands that `gw workshop` gives them, run in a machine's namespaces.
import { baseImages } from './base-images.ts';
import { readServices } from './compose-file.ts';
import { createContainer } from './container.ts';
import { imageBuilder } from './dockerfile.ts';

/** Gives the function that makes a Compose project. They share their images. */
export async function startEngine(machine, folder) {
  const pull = await baseImages(machine, folder);
  const build = await imageBuilder(machine, pull);
  return () => newProject(machine, (service) => (service.build ? build(service.build) : pull(service.image)));
}

function newProject(machine, imageOf) {
  const containers = new Map();
  const volumes = new Map();
  const calls = [];

  async function up(file, env) {
    const services = await readServices(file, env);
    const images = new Map();
    for (const service of services) images.set(service, await imageOf(service));
    const starts = new Map();
    const started = (name) => starts.get(name) ?? starts.set(name, start(name)).get(name);
    async function start(name) {
      const service = services.find((each) => each.name === name);
      for (const need of service.needs) {
        await started(need.service);
        if (need.condition === 'service_healthy') await containers.get(need.service).untilHealthy();
      }
      if (!containers.has(name))
        containers.set(name, await createContainer(machine, service, images.get(service), volumes));
      await containers.get(name).start();
      return `Container ${name} Started`;
    }
    const outcomes = services.map(({ name }) => started(name));
    // None may still be starting when a failure leads to `down`.
    await Promise.allSettled(outcomes);
    return (await Promise.all(outcomes)).join('\n');
  }

  async function down() {
    await Promise.all([...containers.values()].map((container) => container.remove()));
    containers.clear();
  }

  async function compose(command, file, env) {
    const words = command.split(' ');
    const named = containers.get(words.at(-1));
    if (command === 'ps --services --filter status=running')
      return [...containers.keys()].filter((name) => containers.get(name).isRunning).join('\n');
    calls.push(command);
    if (command === 'up -d --build') return up(file, env);
    if (command === 'down') return down();
    if (command === 'down --volumes --rmi local') return down().then(() => volumes.clear());
    if (/^restart \w+$/.test(command)) return named.stop().then(named.start);
    if (/^logs --no-color --tail \d+ \w+$/.test(command))
      return named.log.trimEnd().split('\n').slice(-words[3]).join('\n');
    throw new Error(`The stand-in for Compose does not know the command ${command}`);
  }

  /** For fakeDocker. */
  function answer(line, env) {
    if (/^docker (compose )?version/.test(line)) return '2';
    const [, file, command] = /^docker compose -p gw-workshop-\w+ -f (.*\.yml) (.*)/.exec(line);
    return compose(command, file, env);
  }

  return { containers, calls, answer, down };
}
