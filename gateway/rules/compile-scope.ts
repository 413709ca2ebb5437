import type { Path } from '../../src/json.ts';
import { inField, MOST_PROBLEMS } from '../../src/schema/problems.ts';
import type { Problem } from '../../src/schema/types.ts';
import type { FileAppender } from '../base/files/appender.ts';
import type { Log } from '../base/log.ts';
import { ResourceClaims, type ResourcePool } from '../base/shared-resources.ts';
import type { LuaEngine } from '../lua/engine.ts';
import type { OutboundClient } from '../outbound/http-client.ts';
import type { BodyLimits } from '../pipeline/body-variables.ts';
import type { Mirrors } from '../pipeline/mirror.ts';
import type { RouterMode } from '../routing/router.ts';
import type { CredentialMatch } from '../sdk/plugin.ts';
import type { Identity } from '../sdk/request-context.ts';
import type { MachineState } from '../state/shared-state.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';
import type { UpstreamEnvironment } from '../upstream/upstream.ts';
import type { PluginRegistry } from './registry.ts';

/** Who wrote the rules that are on trial. */
export type Author = 'admin' | 'viewer';

/** What compiled objects may hold on to. They reach other objects only through its lookups, at request time. */
export interface CompileEnvironment extends UpstreamEnvironment {
  /** Absent for the rules that serve. See `Trial`. */
  readonly onTrialFor?: Author;
  readonly registry: PluginRegistry;
  lua(): LuaEngine;
  readonly state: MachineState;
  readonly resources: ResourcePool;
  readonly log: Log;
  readonly outbound: OutboundClient;
  readonly files: FileAppender;
  readonly mirrors: Mirrors;
  readonly telemetry: Pick<Telemetry, 'metrics' | 'sink' | 'batches' | 'redactor'>;
  readonly httpsPort: number;
  readonly bodyLimits: BodyLimits;
  readonly routerMode: RouterMode;
  readonly hasStreamPorts: boolean;
  attributesOf(plugin: string): unknown;
  metadataOf(plugin: string): unknown;
  findCredential(plugin: string, identifier: string): CredentialMatch<unknown> | undefined;
  findConsumer(username: string): Identity | undefined;
}

/** A place within the object being compiled, so that errors and warnings name their field. */
export class CompileScope {
  readonly environment: CompileEnvironment;
  /** The object's key. */
  readonly owner: string;
  readonly warnings: Problem[];
  readonly path: Path;
  readonly resources: ResourceClaims;

  constructor(
    environment: CompileEnvironment,
    owner: string,
    warnings: Problem[] = [],
    path: Path = [],
    resources = new ResourceClaims(environment.resources),
  ) {
    this.environment = environment;
    this.owner = owner;
    this.warnings = warnings;
    this.path = path;
    this.resources = resources;
  }

  readonly warn = (path: Path, message: string): void => {
    if (this.warnings.length < MOST_PROBLEMS) this.warnings.push({ path: [...this.path, ...path], message });
  };

  within<T>(path: Path, compile: (scope: CompileScope) => T): T {
    const inner = new CompileScope(
      this.environment,
      this.owner,
      this.warnings,
      [...this.path, ...path],
      this.resources,
    );
    return inField(path, () => compile(inner));
  }

  /** For a plugin that is switched off. It is compiled to find its mistakes, and keeps no resource open. */
  switchedOff(): CompileScope {
    return new CompileScope(this.environment, this.owner, this.warnings, this.path);
  }
}
