// `npm run test:apisix`. README.md has the method.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { adminCases } from './admin/cases.js';
import { loadCases } from './harness/cases.js';
import { Gateway, PREFIX, Refusal, startGw } from './harness/gateways.js';
import { startRecorder } from './harness/recorder.js';
import { compareTraffic } from './harness/traffic.js';
import { Verdicts } from './harness/verdicts.js';

const USAGE =
  'Usage: npm run test:apisix -- --admin URL --proxy URL [--key KEY] [--seed N] [--only PATTERN] [--verbose]';

function loopbackUrl(flag, text) {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url?.protocol !== 'http:') throw new Refusal(`${flag} needs an http:// URL.\n${USAGE}`);
  if (url.hostname === 'localhost') url.hostname = '127.0.0.1';
  if (!/^(127(\.\d+){3}|\[::1\])$/.test(url.hostname))
    throw new Refusal(
      `${flag} must be on loopback, such as http://127.0.0.1:${url.port || 80}. The comparison writes rules.`,
    );
  return url.origin;
}

function readArguments() {
  try {
    const { values } = parseArgs({
      options: {
        admin: { type: 'string' },
        proxy: { type: 'string' },
        key: { type: 'string', default: process.env.APISIX_ADMIN_KEY ?? '' },
        seed: { type: 'string', default: '1' },
        only: { type: 'string', default: '' },
        verbose: { type: 'boolean', default: false },
      },
    });
    if (!/^\d+$/.test(values.seed)) throw new Error('--seed must be a whole number.');
    return { ...values, only: new RegExp(values.only) };
  } catch (error) {
    throw new Refusal(`${error.message}\n${USAGE}`);
  }
}

async function connectTo({ admin, proxy, key }) {
  const [adminUrl, proxyUrl] = [loopbackUrl('--admin', admin), loopbackUrl('--proxy', proxy)];
  const apisix = new Gateway({ name: 'APISIX', adminUrl, proxyUrl, key });
  const { status, headers, body } = await apisix.admin('GET', 'plugins/list').catch(() => {
    throw new Refusal(`Nothing answers at ${adminUrl}. Start APISIX, or correct --admin.`);
  });
  if (status === 401) throw new Refusal('APISIX refused the key. Give its admin key with --key or APISIX_ADMIN_KEY.');
  if (!Array.isArray(body))
    throw new Refusal(`${adminUrl} answered ${status}, and is not the Admin API of an APISIX on etcd.`);
  const version = headers.get('server');
  if (!/^APISIX\/3\.18\.\d+$/.test(version)) console.log(`Warning: gw follows APISIX 3.18, and this is ${version}.`);
  return Object.assign(apisix, { plugins: body });
}

/** Removes what a run that was killed left, and resolves to the objects of others. */
async function othersIn(apisix) {
  const objects = await apisix.objects();
  const isOurs = ({ path }) => path.includes(`/${PREFIX}-`);
  for (const { path } of objects.filter(isOurs)) await apisix.admin('DELETE', `${path}?force=true`);
  return objects.filter((object) => !isOurs(object));
}

/** Another's route without a host could pass the comparison's requests on to a real upstream. */
function refuseIfSkewed(others) {
  const skews = ({ path, value }) =>
    path.startsWith('global_rules/') || (path.startsWith('routes/') && !value.host && !value.hosts);
  const paths = others.filter(skews).map(({ path }) => path);
  if (paths.length === 0) return;
  throw new Refusal(
    `APISIX has global rules or routes without a host, which would act on the comparison's requests: ${paths.slice(0, 5).join(', ')}.\n` +
      "Use an APISIX without them, or compare only the Admin API, with --only '^admin'.",
  );
}

function whySkipped({ needs, objects = {} }, apisix, others) {
  const lacking = needs.find((name) => !apisix.plugins.includes(name));
  if (lacking) return `APISIX does not have ${lacking} switched on`;
  const taken = others.find(({ path }) => path in objects);
  return taken && `it would overwrite ${taken.path}`;
}

async function compare(options) {
  const apisix = await connectTo(options);
  const others = await othersIn(apisix);
  const recorder = await startRecorder();
  const context = { seed: options.seed, servers: recorder.servers, run: Date.now().toString(36) };
  const traffic = (await loadCases(context)).filter(({ name }) => options.only.test(name));
  if (traffic.length > 0) refuseIfSkewed(others);
  if (others.length > 0) console.log(`Warning: APISIX has ${others.length} other objects, which gw will not have.`);

  const home = mkdtempSync(join(tmpdir(), 'gw-apisix-'));
  const gw = await startGw(home);
  const verdicts = new Verdicts(console.log);
  const sides = { apisix, gw, recorder, verdicts, verbose: options.verbose, seed: options.seed };
  let isStopped = false;
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => {
      isStopped = true;
    });
  try {
    const admin = (await adminCases(sides)).filter(({ name }) => options.only.test(name));
    for (const testCase of [...admin, ...traffic]) {
      const why = whySkipped(testCase, apisix, others);
      if (why) console.log(`skipped ${testCase.name}: ${why}`);
      else await (testCase.compare ?? compareTraffic)(sides, testCase);
      if (isStopped) throw new Refusal('Stopped.');
    }
  } catch (error) {
    // Ctrl-C reaches gw too, so the case under way fails.
    throw isStopped ? new Refusal('Stopped.') : error;
  } finally {
    await gw.stop('SIGKILL');
    rmSync(home, { recursive: true, force: true });
    await apisix.clean();
  }
  if (verdicts.inputs === 0) throw new Refusal('Nothing was compared. Check --only.');
  for (const [phrase, count] of verdicts.known) console.log(`known ${String(count).padStart(5)}  ${phrase}`);
  console.log(`Seed ${options.seed}: ${verdicts.summary}.`);
  return verdicts.unexplained === 0 ? 0 : 1;
}

try {
  process.exitCode = await compare(readArguments());
} catch (error) {
  console.error(error instanceof Refusal ? error.message : error);
  process.exitCode = 2;
}
// The recorder's idle connections would keep the process alive.
process.stdout.write('', () => process.exit());
