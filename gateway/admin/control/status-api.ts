import { AdminError, type AdminHandler, ok } from '../admin-request.ts';

/** `/status` and `/status/ready`. `whyNotReady` gives nothing once every process serves the rules. */
export function createStatusApi(whyNotReady: () => string | undefined): AdminHandler {
  return async ({ method, segments }) => {
    const path = segments.join('/');
    if (method !== 'GET' || (path !== 'status' && path !== 'status/ready'))
      return new AdminError(404, '404 Not Found').reply;
    const error = path === 'status' ? undefined : whyNotReady();
    return error === undefined ? ok({ status: 'ok' }) : { status: 503, body: { status: 'error', error } };
  };
}
