import type { MetricFamily } from '../../sdk/metrics.ts';

export const gauge = (name: string, help: string): MetricFamily => ({ name, help, type: 'gauge' });

export const REQUESTS = gauge('http_requests_total', 'Requests since the gateway started');
export const CONNECTIONS: MetricFamily = {
  ...gauge('nginx_http_current_connections', "Clients' HTTP connections, by state"),
  essentialLabels: ['state'],
};
