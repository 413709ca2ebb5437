// Node fixes the protocol versions and the request for a client certificate before it reports the server name.
// Both depend on the name here, so it is read from the ClientHello first (RFC 8446, section 4.1.2).

const HANDSHAKE_RECORD = 22;
const RECORD_HEADER = 5;
const MESSAGE_HEADER = 4;
const MAX_HELLO_BYTES = 32 * 1024;
const SERVER_NAME_EXTENSION = 0;

export interface ClientHello {
  readonly isTls: boolean;
  readonly serverName?: string;
}

/** Returns nothing while more bytes are needed. */
export function readClientHello(bytes: Buffer): ClientHello | undefined {
  if (bytes[0] !== HANDSHAKE_RECORD || bytes.length > 2 * MAX_HELLO_BYTES) return { isTls: false };
  // The message may be spread over several records.
  const fragments: Buffer[] = [];
  for (let at = 0; at + RECORD_HEADER <= bytes.length && bytes[at] === HANDSHAKE_RECORD; ) {
    const end = at + RECORD_HEADER + bytes.readUInt16BE(at + 3);
    if (fragments.push(bytes.subarray(at + RECORD_HEADER, end)) > 64) return { isTls: false };
    at = end;
  }
  const message = Buffer.concat(fragments);
  if (message.length < MESSAGE_HEADER) return undefined;
  const end = MESSAGE_HEADER + message.readUIntBE(1, 3);
  if (message.length < end) return undefined;
  try {
    return { isTls: true, serverName: serverNameIn(message.subarray(MESSAGE_HEADER, end)) };
  } catch {
    return { isTls: false };
  }
}

/** Throws a RangeError where a length points outside the message. */
function serverNameIn(hello: Buffer): string | undefined {
  const versionAndRandom = 34;
  let at = versionAndRandom;
  // The session id, the cipher suites and the compression methods.
  for (const lengthBytes of [1, 2, 1]) at += lengthBytes + hello.readUIntBE(at, lengthBytes);
  for (at += 2; at < hello.length; at += 4 + hello.readUInt16BE(at + 2)) {
    if (hello.readUInt16BE(at) !== SERVER_NAME_EXTENSION) continue;
    const nameAt = at + 9;
    return hello
      .toString('latin1', nameAt, nameAt + hello.readUInt16BE(nameAt - 2))
      .toLowerCase()
      .replace(/\.$/, '');
  }
  return undefined;
}
