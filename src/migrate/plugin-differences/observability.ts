import { OBSERVERS } from '../../resources/observers.ts';
import { has, type PluginDifference } from './difference.ts';

export const OBSERVABILITY: readonly PluginDifference[] = [
  {
    plugins: [...OBSERVERS].filter((name) => /-logger$|^syslog$/.test(name)),
    severity: 'note',
    problem: 'Log entries have credentials masked.',
    fix: 'If a reader of the log needs one, see docs/observability.md.',
  },
  {
    plugins: ['tcp-logger', 'syslog'],
    touches: (conf) => conf.tls === true && conf.ssl_verify !== false,
    severity: 'warning',
    problem: "tcp-logger and syslog check the collector's certificate, and deliver nothing if it is not trusted.",
    fix: 'Name its CA in apisix.ssl.ssl_trusted_certificate, or set `ssl_verify: false`.',
  },
  {
    plugins: ['file-logger'],
    touches: ({ path }) => typeof path === 'string' && !/^[/$]/.test(path),
    severity: 'warning',
    problem: "file-logger's relative path starts beside config.yaml, not in APISIX's folder.",
    fix: 'Write the whole path, or point the log shipper at the new place.',
  },
  {
    plugins: ['tcp-logger', 'udp-logger'],
    severity: 'note',
    problem:
      'tcp-logger ends each batch with a line break, and udp-logger splits a batch into datagrams of whole entries.',
    fix: 'Check that the collector reads a batch of several entries.',
  },
  {
    plugins: ['syslog'],
    severity: 'warning',
    problem: "syslog gives the name of the gateway's machine as each message's host.",
    fix: "Check the server's rules and file names that use the host.",
  },
  {
    plugins: ['syslog', 'udp-logger'],
    severity: 'note',
    problem: 'syslog and udp-logger shorten an entry that does not fit in one message.',
    fix: 'See docs/observability.md.',
  },
  {
    plugins: ['data-mask'],
    touches: (conf) => has(conf, 'request.*.body_format'),
    severity: 'note',
    problem: 'data-mask leaves a body out of the log if it cannot read it.',
    fix: 'Expect some entries without their body.',
  },
  {
    plugins: ['prometheus'],
    severity: 'note',
    problem: 'Metrics start from zero, have a cap on their series, and lack those of shared dictionaries and LLMs.',
    fix: "Add gw's metrics port to the scrape targets, and check the alerts that use the missing ones.",
  },
  {
    plugins: ['zipkin'],
    severity: 'note',
    problem: "A route's zipkin replaces a global rule's, and its `proxy` span is a client span.",
    fix: 'Check the queries that select spans by kind.',
  },
  {
    plugins: ['opentelemetry'],
    severity: 'note',
    problem: "opentelemetry's spans also have `server.address`, and name gw as their scope.",
    fix: 'Check the queries that select spans by scope.',
  },
];
