// The services of a Compose file, as the real docker-compose resolves them. A setting that is not run is an error.
import { parse } from 'yaml';
import { run } from './machine.ts';
import { pathOf } from './root-folder.ts';

function refuseRest(rest, place) {
  const [name] = Object.keys(rest);
  if (name) throw new Error(`The stand-in for Compose does not know ${name}, in ${place}`);
}

// Version 1 of docker-compose prints the short forms, and version 2 the long ones.
function portOf(port) {
  const { host_ip, published, target } = port.trim
    ? /^(?<host_ip>[\d.]+):(?<published>\d+):(?<target>\d+)\/tcp$/.exec(port).groups
    : port;
  return { host: host_ip, published: Number(published), target: Number(target) };
}

function mountOf(volume) {
  if (!volume.trim) return { source: volume.source, target: volume.target, isReadOnly: volume.read_only === true };
  const [source, target, mode] = volume.split(':');
  return { source, target, isReadOnly: mode === 'ro' };
}

const millisecondsOf = (duration) => Number(/^(\d+)s$/.exec(duration)[1]) * 1000;

function healthcheckOf({ test: [form, ...command], interval, timeout, retries, ...rest }, name) {
  refuseRest({ ...rest, ...(form !== 'CMD' && { [form]: true }) }, `the healthcheck of ${name}`);
  return { command, intervalMs: millisecondsOf(interval), timeoutMs: millisecondsOf(timeout), retries };
}

function serviceOf(name, settings) {
  const { image, build, init, entrypoint, command, environment, healthcheck, ...others } = settings;
  const {
    ports = [],
    volumes = [],
    depends_on = {},
    networks: { default: network, ...networks } = {},
    ...rest
  } = others;
  const { context, dockerfile, ...buildRest } = build ?? {};
  refuseRest({ ...rest, ...networks, ...buildRest }, name);
  return {
    ...{ name, image, build, init, entrypoint, command, environment },
    names: [name, ...(network?.aliases ?? [])],
    healthcheck: healthcheckOf(healthcheck, name),
    ports: ports.map(portOf),
    mounts: volumes.map(mountOf),
    needs: Object.entries(depends_on).map(([service, { condition }]) => ({ service, condition })),
  };
}

export async function readServices(file, env) {
  const { services } = parse(await run([pathOf('docker-compose'), '-f', file, 'config'], { env }));
  return Object.entries(services).map(([name, settings]) => serviceOf(name, settings));
}
