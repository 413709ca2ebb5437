// An error that the gateway or one of its plugins gave, in words.

import type { Cause } from '../../../src/insight/diagnosis.ts';
import { describeKey, splitPlace } from '../../../src/resources/keys.ts';
import { clipped } from '../../../src/text/wording.ts';
import type { Fault } from '../../base/fault.ts';

export interface Circumstances {
  readonly status: number;
  readonly plugin: string | undefined;
  readonly consumer: string | undefined;
  /** The node that it was waiting for. */
  readonly node: string | undefined;
}

const MAX_DETAIL_LENGTH = 300;

export function causeOfFault({ kind, detail, subject }: Fault, circumstances: Circumstances): Cause {
  const said = detail && clipped(detail, MAX_DETAIL_LENGTH);
  const rule = subject === undefined ? 'the route' : describeKey(subject);
  const [summary, next_step] = wordsFor(kind, said?.replace(/\s+/g, ' '), rule, circumstances);
  return { kind, summary, next_step, subject: subject && splitPlace(subject).key };
}

function wordsFor(
  kind: Fault['kind'],
  detail: string | undefined,
  rule: string,
  { status, plugin = 'a plugin', consumer, node }: Circumstances,
): [summary: string, nextStep: string] {
  const because = detail ? `: ${detail}` : '';
  switch (kind) {
    case 'no_route':
      return ['no route matches', 'Run `gw explain` with this request to see which routes nearly match, or add one.'];
    case 'dns':
      return [`${detail}`, `Correct the node's name in ${rule}, or check the DNS servers that the gateway asks.`];
    case 'no_node':
      return [`${detail}`, `Give ${rule} a node to send requests to. If it discovers its nodes, check the registry.`];
    case 'quota':
      if (detail)
        return [
          `the limit of ${plugin} is reached, and ${detail}`,
          `Callers have to slow down. Or raise the limit of ${plugin} in ${rule}, or change the \`key\` that it counts by.`,
        ];
      return [
        `${consumer ? `consumer ${consumer}` : 'the client'} is over the limit of ${plugin}`,
        `The client has to slow down. If it should get more, raise the limit of ${plugin} in ${rule}.`,
      ];
    case 'plugin':
      return [
        `${plugin} answered ${status}${because}`,
        `If this request should pass, correct the request, or the settings of ${plugin} in ${rule}.`,
      ];
    case 'plugin_failed':
      return [
        `${plugin} failed${because}`,
        `Check the settings of ${plugin} in ${rule}, and any server that it calls.`,
      ];
    case 'faulty_rule':
      return [`${detail}`, `Correct ${rule}. \`gw doctor\` lists every object that cannot serve.`];
    case 'overloaded':
      return [
        `the gateway is overloaded${because}`,
        'Run `gw doctor`, which names what ran short and how to add more.',
      ];
    case 'bad_request':
      return [
        `the request was refused${because}`,
        status === 413
          ? 'Correct the client. For a body that may be this large, raise the limit with `client-control`.'
          : 'Correct the client, or check the network between it and the gateway.',
      ];
    case 'client_closed':
      if (detail)
        return [
          `the client left before ${detail}`,
          "If it happens often, check the client's timeout and its network, and how fast the upstream reads.",
        ];
      return node === undefined
        ? [
            'the client left before the response',
            "If it happens often, look for a slow plugin, or raise the client's timeout.",
          ]
        : [
            `the client left while waiting for ${node}`,
            `If it happens often, find out why ${node} is slow, or raise the client's timeout.`,
          ];
    default:
      return [`the gateway failed${because}`, 'Read `gw logs`. If no rule is at fault, report it as a bug in gw.'];
  }
}
