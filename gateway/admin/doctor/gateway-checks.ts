// What is wrong with the gateway itself, or with what it talks to.

import { formatAddress } from '../../../src/address.ts';
import type { Finding } from '../../../src/insight/findings.ts';
import { describeKey, splitPlace } from '../../../src/resources/keys.ts';
import { counted } from '../../../src/text/wording.ts';
import type { OverloadReason } from '../../base/overload/overloaded.ts';
import type { Store } from '../../store/store.ts';
import { METRIC_ERRORS, type MetricStore } from '../../telemetry/metrics/store.ts';
import { SHED } from '../../telemetry/overload-meter.ts';
import { isUp } from '../../upstream/health/board.ts';
import type { HealthMonitor } from '../../upstream/health/monitor.ts';
import type { AccessSettings } from '../access.ts';

/** The two that APISIX's config.yaml and tutorials ship with, and the first guesses of anybody. */
const WELL_KNOWN_KEY =
  /^(edd1c9f034335f136f87ad84b625c8f1|4054f7cf07e344346cd3f287985e76a2|admin|apisix|password|changeme|123456)$/i;

export function* adminKeyFindings({ keys, keyRequired }: AccessSettings): Iterable<Finding> {
  if (!keyRequired) {
    yield {
      severity: 'error',
      code: 'no-admin-key',
      problem: 'the Admin API asks for no key: whoever reaches it controls the gateway',
      fix: 'Take `admin_key_required: false` out of config.yaml, and restart.',
    };
    return;
  }
  for (const { name } of keys.filter(({ key }) => WELL_KNOWN_KEY.test(key))) {
    yield {
      severity: 'error',
      code: 'well-known-admin-key',
      problem: `the admin key named ${name} is a well-known one`,
      fix: 'Replace it with a random one (`openssl rand -hex 16`) in config.yaml or --admin-key, and restart.',
    };
  }
}

export function* healthFindings(monitor: HealthMonitor): Iterable<Finding> {
  for (const { name, nodes } of monitor.describe()) {
    const owner = name.slice('/apisix/'.length);
    const down = nodes.filter(({ status }) => !isUp(status));
    for (const { ip, port } of down) {
      const node = formatAddress({ host: ip, port });
      yield {
        severity: down.length === nodes.length ? 'error' : 'warning',
        code: 'unhealthy-node',
        subject: splitPlace(owner).key,
        problem: `node ${node} of ${describeKey(owner)} is unhealthy${down.length === nodes.length ? ', and no other is left' : ''}`,
        fix: `Bring ${node} back or take it out of \`nodes\`. If it is well, correct \`checks\`.`,
      };
    }
  }
}

const OVERLOADS: Readonly<Record<OverloadReason, { cause: string; fix: string }>> = {
  bytes: {
    cause: 'the bodies in memory had filled their budget',
    fix: 'Raise gw.max_buffered_size in config.yaml, or lower the body limits of the plugins that read whole bodies.',
  },
  heap: {
    cause: "Node's heap was nearly full",
    fix: 'Give it more with NODE_OPTIONS=--max-old-space-size=MIB, or look for a plugin that keeps what it sees.',
  },
  delay: {
    cause: 'the gateway was too far behind with its work',
    fix: 'Add workers with --workers, or speed up the slow Lua code, pattern or plugin that the log names.',
  },
  threads: {
    cause: 'too many large bodies were waiting to be processed',
    fix: 'Add workers with --workers, or lower the body limits of the plugins that read whole bodies.',
  },
};

export function* telemetryFindings({ families }: MetricStore): Iterable<Finding> {
  for (const { name, values } of families.get(SHED.name)?.values() ?? []) {
    const { cause, fix } = OVERLOADS[name.labels.reason as OverloadReason];
    const problem = `${counted(values[0] ?? 0, 'request')} got 503 since the start, as ${cause}`;
    yield { severity: 'warning', code: 'overload', problem, fix };
  }
  if (families.get(METRIC_ERRORS.name)?.get('')?.values[0]) {
    yield {
      severity: 'warning',
      code: 'too-many-series',
      problem: 'there have been more metric series than the cap, so some requests were counted without their labels',
      fix: "Disable labels in prometheus's plugin metadata, or raise plugin_attr.prometheus.max_series.",
    };
  }
}

/** `problems` has what each of the gateway's stores says of itself, if anything. */
export function* storageFindings(
  problems: Readonly<Record<'rules' | 'history' | 'usage', string | undefined>>,
): Iterable<Finding> {
  if (problems.rules !== undefined) {
    yield {
      severity: 'error',
      code: 'store',
      problem: `the rules that serve may not be the latest: ${problems.rules}`,
      fix: 'Repair that; the gateway then catches up by itself.',
    };
  }
  for (const what of ['history', 'usage'] as const) {
    if (problems[what] === undefined) continue;
    yield {
      severity: 'warning',
      code: 'store',
      problem: `the ${what} is in memory only, and a restart would lose it: ${problems[what]}`,
      fix: 'Make the data folder writable, with free space.',
    };
  }
}

export function* outdatedFindings(outdated: Iterable<[key: string, mistake: string]> = []): Iterable<Finding> {
  for (const [subject, mistake] of outdated) {
    yield {
      severity: 'error',
      code: 'last-good-version',
      subject,
      problem: `${describeKey(subject)} keeps its last good version: ${mistake}`,
      fix: 'Correct the file. A restart would lose that version.',
    };
  }
}

export function* pushFindings({ pushes }: Store): Iterable<Finding> {
  if (!pushes || pushes.latest) return;
  yield {
    severity: 'error',
    code: 'store',
    problem: 'no configuration has been pushed since the gateway started, so it has no rules and is not ready',
    fix: 'Check that ADC or the ingress controller can reach the Admin API, and read its log for a refusal.',
  };
}
