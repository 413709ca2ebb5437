import type { Share } from '../base/shared-resources.ts';
import { compileFunctions } from '../lua/phases.ts';
import { tcpSender } from '../outbound/tcp-sender.ts';
import type { UpstreamRotation } from '../pipeline/upstream-choice.ts';
import type { VariableScope } from '../pipeline/variable-scope.ts';
import { endpointsOf, type PluginSetup } from '../sdk/plugin.ts';
import { withRedis } from '../state/redis/shared-state.ts';
import { compileUpstream } from '../upstream/upstream.ts';
import { compileChoice } from './compile-choice.ts';
import type { CompileScope } from './compile-scope.ts';
import { inert, neverOpened } from './inert-setup.ts';

/**
 * What the plugin `name` sees of the gateway. `secrets` are the values that its configuration got from references.
 * The upstreams that it compiles collect in `choices`.
 */
export function createSetup(
  name: string,
  scope: CompileScope,
  variables: VariableScope,
  secrets: ReadonlySet<string>,
  compileNested: PluginSetup['plugin'],
  choices: UpstreamRotation[] = [],
): PluginSetup {
  const { environment, owner, warn } = scope;
  const { metrics, sink, batches, redactor } = environment.telemetry;
  const { trustedCertificates, aliases, onTrialFor } = environment;
  const shared: Share = onTrialFor ? neverOpened : (key, open) => scope.resources.claim(key, open);
  const setup: PluginSetup = {
    owner,
    warn,
    shared,
    state: withRedis(environment.state, shared, trustedCertificates),
    log: environment.log,
    http: environment.outbound,
    udp: environment.outbound.udp,
    tcp: tcpSender(shared, trustedCertificates, aliases),
    files: environment.files,
    node: sink.node,
    metrics,
    scrape: sink.scrape,
    batcher: (options) => batches.batcher(name, options),
    redactor,
    concealer: redactor,
    attributes: environment.attributesOf(name),
    httpsPort: environment.httpsPort,
    variable: (variable) => variables.variable(variable),
    // A dollar sign in a password is no variable.
    template: (text) => variables.template(secrets.has(text) ? text.replaceAll('$', '\\$') : text),
    condition: variables.condition,
    upstreams(path, entries) {
      const choice = scope.within(path, (inner) => compileChoice(entries, inner));
      choices.push(choice);
      return choice;
    },
    mirror: (upstream) =>
      environment.mirrors.to(compileUpstream(upstream, { environment, owner: `${owner} ${name}`, warn })),
    plugin: compileNested,
    lua: (phase, sources, conf) => compileFunctions(environment.lua(), phase, sources, conf),
    metadata: () => environment.metadataOf(name),
    findCredential: (identifier) => environment.findCredential(name, identifier),
    findConsumer: environment.findConsumer,
    findEndpoint(path) {
      for (const plugin of environment.registry.plugins.values()) {
        const [, handle] =
          Object.entries(endpointsOf(plugin, environment.attributesOf(plugin.name))).find(([own]) => own === path) ??
          [];
        if (handle)
          return (context) => handle(context, createSetup(plugin.name, scope, variables, secrets, compileNested));
      }
      return undefined;
    },
  };
  return onTrialFor ? inert(setup) : setup;
}
