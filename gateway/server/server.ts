// `gw/server`: a gateway inside the caller's own process.
import { localAddress } from '../../src/address.ts';
import { GwError } from '../../src/errors.ts';
import { createLog } from '../base/log.ts';
import { resolveSettings } from '../settings/resolve.ts';
import type { BoundPort } from './data-plane.ts';
import { startGateway as start } from './gateway.ts';

export { GwError };

/** 0 picks a free port. */
export type Port = number | 'off';

/** Each but `log` is the flag of `gw serve` with that name, and has its default. */
export interface GatewayOptions {
  readonly config?: string;
  readonly host?: string;
  readonly port?: Port;
  readonly tlsPort?: Port;
  readonly adminPort?: Port;
  readonly controlPort?: Port;
  readonly metricsPort?: Port;
  readonly adminKey?: string;
  readonly dataDir?: string;
  readonly rules?: string;
  /** As `--strict-rules`. */
  readonly strictRules?: boolean;
  /** Files, as for `--plugin`. */
  readonly plugins?: readonly string[];
  /** Takes each line of the log, without its newline, in place of stderr. */
  readonly log?: (line: string) => void;
}

export interface RunningGateway {
  /** The proxy's. Reading it throws if that port is off, as does reading `adminUrl`. */
  readonly url: string;
  readonly adminUrl: string;
  /** Gives requests in flight `drainMs`, or 10 s, and then frees the ports and the data folder. */
  close(drainMs?: number): Promise<void>;
  [Symbol.asyncDispose](): Promise<void>;
}

type Expectation = readonly [wanted: string, fits: (value: unknown) => boolean];

const isText = (value: unknown): boolean => typeof value === 'string' && value.trim() !== '';
const TEXT: Expectation = ['a string that is not empty', isText];
const PORT: Expectation = [
  "a number up to 65535, 0 for any free port, or 'off'",
  (value) => value === 'off' || (Number.isInteger(value) && Number(value) >= 0 && Number(value) <= 65535),
];
const OPTIONS: Record<keyof GatewayOptions, Expectation> = {
  config: TEXT,
  host: TEXT,
  port: PORT,
  tlsPort: PORT,
  adminPort: PORT,
  controlPort: PORT,
  metricsPort: PORT,
  adminKey: TEXT,
  dataDir: TEXT,
  rules: TEXT,
  strictRules: ['true or false', (value) => typeof value === 'boolean'],
  plugins: ['a list of file names', (value) => Array.isArray(value) && value.every(isText)],
  log: ['a function', (value) => typeof value === 'function'],
};

/** Resolves once the stored rules are serving. Signals and stray rejections stay the caller's to handle. */
export async function startGateway(options: GatewayOptions = {}): Promise<RunningGateway> {
  checkOptions(options);
  const { plugins, log = (line) => process.stderr.write(`${line}\n`), ...flags } = options;
  const settings = resolveSettings({ ...flags, pluginFiles: plugins });
  const gateway = await start(
    settings,
    createLog(settings.logLevel, (line) => log(line.trimEnd())),
  );
  let closing: Promise<void> | undefined;
  const close = (drainMs?: number): Promise<void> => (closing ??= gateway.close(drainMs));
  return {
    get url() {
      return urlOf(gateway.ports, 'http');
    },
    get adminUrl() {
      return urlOf(gateway.ports, 'admin');
    },
    close,
    [Symbol.asyncDispose]: () => close(),
  };
}

function checkOptions(options: GatewayOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(OPTIONS, name))
      throw new GwError('USAGE', `startGateway has no option ${name}.`, {
        fix: `It has: ${Object.keys(OPTIONS).join(', ')}. Other settings go in the config file.`,
      });
    const [wanted, fits] = OPTIONS[name as keyof GatewayOptions];
    if (value !== undefined && !fits(value)) throw new GwError('USAGE', `The option ${name} must be ${wanted}.`);
  }
}

function urlOf(ports: readonly BoundPort[], wanted: BoundPort['serves']): string {
  const { address, scheme = 'http' } = ports.find(({ serves }) => serves === wanted) ?? {};
  if (!address) throw new GwError('NOT_FOUND', `This gateway has no ${wanted} port.`);
  return `${scheme}://${localAddress(address)}`;
}
