// Which of the settings that gw ignores make a difference.
import { formatPath, valueAt } from '../../src/json.ts';
import type { Findings, Remark } from '../../src/migrate/findings.ts';
import type { Configuration } from './configuration.ts';

interface Consequence extends Omit<Remark, 'code'> {
  readonly setting: RegExp;
  /** Without it, any value but an empty one or false. */
  matters?(value: unknown): boolean;
}

const isOff = (value: unknown): boolean => /^(false|off)$/.test(String(value));
const isSet = (value: unknown): boolean =>
  !isOff(value) && value !== '' && (typeof value !== 'object' || Object.values(value ?? {}).some(isSet));

const CONSEQUENCES: readonly Consequence[] = [
  {
    setting: /proxy_protocol/,
    severity: 'blocker',
    problem: 'gw lacks the PROXY protocol. It opens no port for it, and sends it to no upstream.',
    fix: 'Have the load balancer send X-Forwarded-For instead, and set real_ip_header and real_ip_from.',
  },
  {
    setting: /^apisix\.lua_module_hook$/,
    severity: 'blocker',
    problem: "gw runs no hook into APISIX's own modules, so whatever it changes is lost.",
    fix: 'Move that work into a plugin, and remove the setting. See docs/writing-plugins.md.',
  },
  {
    setting: /^(ext-plugin|wasm|xrpc)$/,
    severity: 'warning',
    problem: 'gw starts no plugin runner, and loads no Wasm plugin and no xRPC protocol.',
    fix: 'Rewrite those that rules use in Lua or TypeScript. See docs/writing-plugins.md.',
  },
  {
    setting: /^apisix\.extra_lua_cpath$/,
    severity: 'warning',
    problem: "gw's Lua loads no modules in C.",
    fix: 'Replace those that your Lua requires.',
  },
  {
    setting: /enable_(http3|quic)$/,
    severity: 'warning',
    problem: 'gw lacks HTTP/3.',
    fix: 'Stop sending Alt-Svc before you switch, or end HTTP/3 at a load balancer.',
  },
  {
    setting: /^discovery\.(?!dns)/,
    severity: 'warning',
    problem: 'gw finds nodes by DNS only, and asks no other registry.',
    fix: "Use the registry's DNS interface with `discovery_type: dns`, or list the nodes.",
  },
  {
    setting: /admin_api_version$/,
    matters: (version) => version === 'v2',
    severity: 'warning',
    problem: "gw's Admin API answers in the form of v3 only.",
    fix: 'Update the scripts that read `node` from its replies.',
  },
  {
    setting: /enable_admin_ui$/,
    severity: 'note',
    problem: 'gw serves no dashboard at /ui.',
    fix: 'Run `gw` for the terminal UI.',
  },
  {
    setting: /^nginx_config\.http\.proxy_ssl_server_name$/,
    matters: isOff,
    severity: 'warning',
    problem: 'gw sends the server name to TLS upstreams, which nginx is set to leave out.',
    fix: 'Check that they accept it.',
  },
  {
    setting: /^nginx_config\.user$/,
    matters: (user) => user !== 'root',
    severity: 'warning',
    problem: 'gw stays the user that starts it.',
    fix: 'Start it as that user, as with User= in systemd.',
  },
  {
    setting: /^nginx_config\.error_log$/,
    matters: (path) => !/^(\/dev\/)?stderr$/.test(String(path)),
    severity: 'note',
    problem: "gw's log goes to stderr, in a format of its own.",
    fix: 'Collect it from there.',
  },
  {
    setting: /^nginx_config\.stream$/,
    matters: (section) => valueAt(section, ['enable_access_log']) === true,
    severity: 'warning',
    problem: 'gw writes no access log for streams.',
    fix: 'Give the stream routes a logger. See docs/protocols.md.',
  },
  {
    setting: /^nginx_config\.worker_shutdown_timeout$/,
    severity: 'note',
    problem: 'When gw stops, requests in flight get 10 s.',
    fix: 'Take it out of the load balancer earlier if some last longer.',
  },
];

/** They size or tune nginx, or APISIX's client of etcd, or set up a plugin that is reported where it is used. */
const HARMLESS =
  /^(nginx_config\.|plugin_attr\.|(deployment\.)?etcd\.|apisix\.(ssl\.|router\.|lru|enable_(dev_mode|reuseport|debug|heartbeat)|disable_sync|worker_startup|events|(node_listen|ssl\.listen).*backlog))|\.enable_admin_ui$|admin_api_version$/;
const SNIPPET = /^nginx_config\.\w+_snippet$/;
/** Directives that only tune, or that gw has no need of. */
const TUNING =
  /^(lua_shared_dict|env|sendfile|tcp_no\w+|worker_\w+|\w+_hash_\w+|(proxy|client_body|client_header|large_client_header)_\w*buffer\w*|proxy_(max_)?temp\w+|lua_ssl_(verify_depth|protocols)|lua_(max|socket|regex)_\w+)$/;

export function checkIgnoredSettings({ config, ignored, subjectAt }: Configuration, findings: Findings): void {
  const code = 'ignored-setting';
  for (const { path, hint } of ignored) {
    const [name, value, subject] = [formatPath(path), valueAt(config, path), subjectAt(path)];
    const known = CONSEQUENCES.find(({ setting }) => setting.test(name));
    const directives = SNIPPET.test(name) ? directivesIn(String(value)).filter((each) => !TUNING.test(each)) : [];
    if (directives.length > 0) {
      const problem = `gw runs no nginx, so a snippet has no effect: ${directives.join(', ')}.`;
      const fix = 'Do that work with routes and plugins, or see that it is not needed. Then remove the snippet.';
      findings.add({ severity: 'blocker', code: 'nginx-snippet', problem, fix }, subject);
    } else if (known && (known.matters ?? isSet)(value)) {
      findings.add({ ...known, code }, subject);
    } else if (known || HARMLESS.test(name) || !(isSet(value) || hint)) {
      const problem = 'These settings are ignored, and no request fares differently for that.';
      findings.add(
        { severity: 'note', code: 'harmless-setting', problem, fix: 'Keep them for the way back.' },
        subject,
      );
    } else {
      const problem = 'gw does not know these settings, and ignores them.';
      const fix = 'Check their spelling and their place. APISIX passes over an unknown setting too.';
      findings.add({ severity: 'warning', code: 'unknown-setting', problem, fix }, subject);
    }
  }
}

/** Their names only, since an argument may be a secret. What is inside a block is not listed. */
function directivesIn(snippet: string): string[] {
  const names = new Set<string>();
  let [depth, isAtStart] = [0, true];
  for (const [token] of snippet.matchAll(/#.*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|[;{}]|(?:\$\{\w+\}|[^\s;{}])+/g)) {
    if (token.startsWith('#')) continue;
    if (isAtStart && depth <= 0 && /^\w+$/.test(token)) names.add(token);
    depth += Number(token === '{') - Number(token === '}');
    isAtStart = /^[;{}]$/.test(token);
  }
  return [...names];
}
