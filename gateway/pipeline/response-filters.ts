// The plugins' turn at a response: the global rules' filters, and then the route's.
import { type ResponseHead, statusAllowsBody, UNFRAMED } from '../http/message.ts';
import { type Reply, reasonPhrase } from '../http/reply.ts';
import type { ResponseContext } from '../sdk/request-context.ts';
import type { Chain, Step } from './chain.ts';
import type { NamedFilter } from './filtered-body.ts';

export interface StepRunner {
  /** Notes the step's plugin, as the one to name in a reply or an error. */
  runStep<T>(step: Step<(context: ResponseContext) => T>): T;
}

export interface HeadRunner extends StepRunner {
  /** The step that ran last has changed the status. */
  onStatusChange(before: number): void;
}

/** Returns a filter's reply, which is to take the response's place. */
export function filterHead(head: ResponseHead, global: Chain, route: Chain, runner: HeadRunner): Reply | undefined {
  const { status, reason } = head;
  const reply = firstReply(head, global, runner) ?? firstReply(head, route, runner);
  if (head.status === status) return reply;
  if (!Number.isInteger(head.status) || head.status < 200 || head.status > 599)
    throw new Error(`the status was set to ${head.status}; it must be from 200 to 599`);
  if (head.reason === reason) head.reason = reasonPhrase(head.status);
  if (!statusAllowsBody(status)) head.bodyLength = 0;
  return reply;
}

function firstReply(head: ResponseHead, { headerFilter }: Chain, runner: HeadRunner): Reply | undefined {
  for (const step of headerFilter) {
    const { status } = head;
    const reply = runner.runStep(step);
    if (reply) return reply;
    if (head.status !== status) runner.onStatusChange(status);
  }
  return undefined;
}

/** The filters of the plugins that want this response's body, if any do. */
export function bodyFiltersFor(
  head: ResponseHead,
  global: Chain,
  route: Chain,
  runner: StepRunner,
): NamedFilter[] | undefined {
  if (global.bodyFilter.length + route.bodyFilter.length === 0) return undefined;
  const filters = global.bodyFiltersWith(route).flatMap((step): NamedFilter[] => {
    const filter = runner.runStep(step);
    if (!filter) return [];
    // The next plugin decides by the body that it will get.
    head.bodyLength = Buffer.isBuffer(filter) ? filter.length : UNFRAMED;
    return [{ plugin: step.plugin, filter }];
  });
  return filters.length > 0 ? filters : undefined;
}
