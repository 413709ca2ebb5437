// Reads what it is provisioned with, lists the dashboards, and passes queries to the data sources. It draws nothing.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { serve } from '../../../../workshop/services/service.ts';

const readAll = (folder) => readdirSync(folder).map((name) => parse(readFileSync(join(folder, name), 'utf8')));
const provisioned = (kind, field) => readAll(`/etc/grafana/provisioning/${kind}`).flatMap((file) => file[field]);

const sources = provisioned('datasources', 'datasources');
const dashboards = provisioned('dashboards', 'providers').flatMap(({ options }) => readAll(options.path));
const home = JSON.parse(readFileSync(process.env.GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH, 'utf8'));

async function grafana({ url: { pathname, search } }) {
  if (pathname === '/api/health') return {};
  if (pathname === '/api/search') return { body: dashboards.map(({ uid, title }) => ({ uid, title })) };
  if (pathname === '/api/dashboards/home') return { body: { dashboard: home } };
  const [, uid, path] = /^\/api\/datasources\/proxy\/uid\/(\w+)(.*)/.exec(pathname) ?? [];
  const source = sources.find((each) => each.uid === uid);
  if (!source) return { status: 404 };
  const response = await fetch(source.url + path + search);
  return { status: response.status, body: await response.text() };
}

void serve(grafana, '0.0.0.0', 3000);
