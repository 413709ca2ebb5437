/** The headers that the gateway itself acts on. The parser marks them, so nothing has to search for them. */
export const Role = {
  host: 1,
  contentLength: 2,
  transferEncoding: 4,
  connection: 8,
  hopByHop: 16,
  expect: 32,
  server: 64,
  date: 128,
  forwardedFor: 256,
  forwardedOrigin: 512,
  realIp: 1024,
  consumer: 2048,
  authorization: 4096,
} as const;

export const ANY_ROLE = 8191;

/** What describes one connection rather than the message, and is therefore never passed on. */
export const FRAMING_ROLES = Role.contentLength | Role.transferEncoding | Role.connection | Role.hopByHop;

// CGI-style servers read `X_Real_IP` as `X-Real-IP`, and PHP `X.Real.IP` too.
// For what the gateway vouches for, so does the gateway.
const VOUCHED_ROLES = Role.forwardedFor | Role.forwardedOrigin | Role.realIp | Role.consumer;

const ROLES: ReadonlyMap<string, number> = new Map([
  ['host', Role.host],
  ['content-length', Role.contentLength],
  ['transfer-encoding', Role.transferEncoding],
  ['connection', Role.connection],
  ['keep-alive', Role.hopByHop],
  ['proxy-connection', Role.hopByHop],
  ['te', Role.hopByHop],
  ['upgrade', Role.hopByHop],
  ['authorization', Role.authorization],
  ['expect', Role.expect],
  ['server', Role.server],
  ['date', Role.date],
  ['x-forwarded-for', Role.forwardedFor],
  ['x-forwarded-proto', Role.forwardedOrigin],
  ['x-forwarded-host', Role.forwardedOrigin],
  ['x-forwarded-port', Role.forwardedOrigin],
  ['forwarded', Role.forwardedOrigin],
  ['x-real-ip', Role.realIp],
  ['x-consumer-username', Role.consumer],
  ['x-consumer-custom-id', Role.consumer],
  ['x-credential-identifier', Role.consumer],
]);

const BY_LENGTH = Array.from({ length: 24 }, (_, length) =>
  [...ROLES].filter(([name]) => name.length === length).map(([name, role]) => ({ bytes: Buffer.from(name), role })),
);

const DASH = 0x2d;
const DOT = 0x2e;
const UNDERSCORE = 0x5f;

export function roleOfName(lowerCaseName: string): number {
  return ROLES.get(lowerCaseName) ?? 0;
}

/** As `roleAt`, for a name that a peer sent in some other way. */
export function roleOfReceivedName(name: string): number {
  return roleAt(Buffer.from(name, 'latin1'), 0, name.length);
}

/** The role of the header name at `start`, which the caller has checked to be a token. */
export function roleAt(buffer: Buffer, start: number, length: number): number {
  if (length >= BY_LENGTH.length) return 0;
  const candidates = BY_LENGTH[length] as (typeof BY_LENGTH)[number];
  for (let index = 0; index < candidates.length; index++) {
    const { bytes, role } = candidates[index] as (typeof candidates)[number];
    let at = 0;
    for (; at < length; at++) {
      const byte = buffer[start + at] as number;
      if ((byte | 0x20) === bytes[at]) continue;
      if ((byte !== UNDERSCORE && byte !== DOT) || bytes[at] !== DASH || (role & VOUCHED_ROLES) === 0) break;
    }
    if (at === length) return role;
  }
  return 0;
}
