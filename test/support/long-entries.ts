import { startProxyTo } from './gateway.ts';
import { scrape, sumOf } from './telemetry.ts';
import { startHttp } from './upstreams.ts';

export const startQuiet = () => startHttp((request, response) => request.resume().on('end', () => response.end()));
export const startLogging = (upstream, plugin, { port }, conf, max_message_size) =>
  startProxyTo(
    upstream,
    { plugins: { [plugin]: { host: '127.0.0.1', port, batch_max_size: 1, include_req_body: true, ...conf } } },
    max_message_size && { config: { plugin_attr: { [plugin]: { max_message_size } } } },
  );
export const post = (gw, body, path = '/', headers = {}) => gw.request(path, { method: 'POST', body, headers });
export const truncated = async (gw) => sumOf(await scrape(gw), 'apisix_batch_process_truncated_total');
