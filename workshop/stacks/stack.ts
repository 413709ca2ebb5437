import type { Folder } from '../storage/folder.ts';
import type { Ports } from './names.ts';

export const STACK_KINDS = ['embedded', 'compose'] as const;
export type StackKind = (typeof STACK_KINDS)[number];

export type Labels = Readonly<Record<string, string>>;

/** Times are in ms since 1970. */
export interface LogEntry {
  readonly time: number;
  readonly labels: Labels;
  readonly line: string;
}

export interface TraceSpan {
  readonly time: number;
  readonly traceId: string;
  readonly service: string;
  readonly name: string;
  readonly ms: number;
  readonly attributes: Labels;
}

/** What a stack has collected. The newest come first. */
export interface Signals {
  /** How long something may take to show up. */
  readonly lagMs: number;
  /** Those with this text; without any, all but those of checks. */
  logs(text?: string): Promise<LogEntry[]>;
  /** Those of requests for this path; without one, all but those of checks. */
  spans(path?: string): Promise<TraceSpan[]>;
  /** The sum of a metric over all of its series. */
  total(metric: string): Promise<number>;
}

/** What a stack needs to know of its workshop. */
export interface StackOptions {
  readonly folder: Folder;
  /** The gateway's admin key. */
  readonly key: string;
}

/** Tells the user how a slow step is going. */
export type Notify = (news: string) => void;

/** A gateway and the services around it. It outlives the command that starts it. */
export interface Stack {
  /** Throws if this machine cannot run it. */
  checkUsable(): Promise<void>;
  isUp(ports: Ports): Promise<boolean>;
  /** Resolves once all of it is healthy. It keeps the ports that it can. `remember` gets them as soon as they are in use. */
  up(wanted: Partial<Ports>, remember: (ports: Ports) => void, notify: Notify): Promise<void>;
  /** `forget` also removes what it keeps outside the workshop's folder. */
  down(ports: Ports, options?: { forget: boolean }): Promise<void>;
  restartGateway(ports: Ports): Promise<void>;
  signals(ports: Ports): Signals;
  /** Pages for a browser, by name. */
  pages(ports: Ports): Labels;
}
