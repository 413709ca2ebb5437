import { Overloaded, type RequestContext } from './api.ts';

/** For what a request can do without, such as compression: whether the byte budget had room for it. */
export function tryHold(context: Pick<RequestContext, 'hold'>, bytes: number): boolean {
  try {
    context.hold(bytes);
    return true;
  } catch (error) {
    if (error instanceof Overloaded) return false;
    throw error;
  }
}
