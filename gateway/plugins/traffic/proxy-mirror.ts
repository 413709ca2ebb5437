import { formatHost, parseAddress } from '../../../src/address.ts';
import { valueAt } from '../../../src/json.ts';
import { defaultPort } from '../../../src/resources/nodes.ts';
import { duration } from '../../base/duration-schema.ts';
import { isNestedTooDeeply, nextDepth } from '../../sdk/call-depth.ts';
import {
  definePlugin,
  encodeIllegal,
  invalid,
  MIRROR_LIMITS,
  milliseconds,
  type RequestContext,
  toBytes,
} from '../api.ts';
import { onlyWhile } from '../field-conditions.ts';

type Scheme = 'http' | 'https' | 'grpc' | 'grpcs';

export const proxyMirror = definePlugin({
  name: 'proxy-mirror',
  priority: 1010,
  category: 'traffic',
  description:
    "Sends a copy of each admitted request to another server, and ignores that server's answer. The copy has " +
    'the same headers that the upstream gets. It has the path from before `proxy-rewrite`, unless you give ' +
    'that plugin the higher priority. The body is copied as the upstream reads it, so if the upstream stops ' +
    'reading early, the copy is cut off.\n\n' +
    'A request never waits for the mirror. In each worker, a mirror may have up to ' +
    `${MIRROR_LIMITS.requests} unanswered requests or ${MIRROR_LIMITS.waitingMib} MiB of unsent bodies. ` +
    "Beyond that, copies are dropped, and the gateway logs that. The mirror's certificate is not checked. " +
    '`plugin_attr.proxy-mirror.timeout` in config.yaml has `connect`, `send` and `read`, each `60s` by default.',
  example: { host: 'http://127.0.0.1:8081', path: '/shadow', path_concat_mode: 'prefix' },
  dryRun: 'passes',
  schema: {
    type: 'object',
    properties: {
      host: {
        type: 'string',
        pattern: '^(https?|grpcs?)://[^/]+$',
        expected: 'an address without a path, such as http://127.0.0.1:8081; it may also be https, grpc or grpcs',
        description: "The mirror's scheme (`http`, `https`, `grpc` or `grpcs`), host and port.",
      },
      path: {
        type: 'string',
        pattern: '^/[^?&#]*$',
        expected: 'a path without a query, such as /shadow',
        description: "The copy's path; the query stays. Not for gRPC.",
      },
      path_concat_mode: {
        type: 'string',
        enum: ['replace', 'prefix'],
        default: 'replace',
        description: "Whether `path` replaces the request's, or goes before it.",
      },
      sample_ratio: {
        type: 'number',
        minimum: 0.00001,
        maximum: 1,
        default: 1,
        description: 'The share of requests to copy, picked at random.',
      },
    },
    allOf: [onlyWhile('path', 'set', ['path_concat_mode'])],
    required: ['host'],
  },
  declares: {
    attributeSchema: {
      type: 'object',
      properties: { timeout: { type: 'object', properties: { connect: duration, send: duration, read: duration } } },
    },
  },

  compile(conf, setup) {
    const [scheme, authority] = conf.host.split('://') as [Scheme, string];
    const address = parseAddress(authority);
    if (!address) throw invalid(['host'], 'must have a host and, if any, a port from 1 to 65535');
    const isGrpc = scheme.startsWith('grpc');
    if (isGrpc && conf.path !== undefined) setup.warn(['path'], 'is ignored for gRPC, where the path names the method');
    const path = isGrpc || conf.path === undefined ? undefined : encodeIllegal(toBytes(conf.path));
    const seconds = (phase: string): number =>
      milliseconds((valueAt(setup.attributes, ['timeout', phase]) as string | number | undefined) ?? 60) / 1000;
    const mirror = setup.mirror({
      scheme,
      nodes: [{ host: formatHost(address.host), port: address.port ?? defaultPort({ scheme }), weight: 1 }],
      timeout: { connect: seconds('connect'), send: seconds('send'), read: seconds('read') },
    });

    const target = Symbol('proxy-mirror');
    const targetOf = ({ upstreamPath, query }: RequestContext): string =>
      (path ?? '') +
      (path === undefined || conf.path_concat_mode === 'prefix' ? upstreamPath : '') +
      (query === '' ? '' : `?${query}`);
    return {
      rewrite(context) {
        context.locals.set(target, targetOf(context));
      },
      beforeProxy(context) {
        // A mirror that leads back to this route would otherwise copy for ever.
        if (Math.random() >= conf.sample_ratio || isNestedTooDeeply(context)) return;
        mirror.send(
          context,
          (context.locals.get(target) as string | undefined) ?? targetOf(context),
          nextDepth(context),
        );
      },
    };
  },
});
