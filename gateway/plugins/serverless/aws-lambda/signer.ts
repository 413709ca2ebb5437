// AWS Signature Version 4, by the signer of AWS's own SDK. That package has no way to find credentials by itself.

import { createHash, createHmac, type Hash, type Hmac } from 'node:crypto';
import { createRequire } from 'node:module';
import { byteSlices } from '../../../../src/byte-slices.ts';
import { grouped } from '../../../../src/grouping.ts';
import { errorReply, fromBytes, type HeaderList, type Reply } from '../../api.ts';
import type { FunctionRequest } from '../function-call.ts';

export interface IamConf {
  readonly accesskey: string;
  readonly secretkey: string;
  readonly aws_region: string;
  readonly service: string;
}

const require = createRequire(import.meta.url);
/** A client's own would describe another signature, or, as `UNSIGNED-PAYLOAD`, keep the body out of this one. */
const OF_A_SIGNATURE = ['authorization', 'x-amz-date', 'x-amz-security-token', 'x-amz-content-sha256'];

/** Node's hashes, in the shape that the signer asks for. */
class Sha256 {
  readonly #hash: Hash | Hmac;
  readonly #parts: Uint8Array[] = [];

  constructor(key?: unknown) {
    this.#hash = key === undefined ? createHash('sha256') : createHmac('sha256', key as string | Uint8Array);
  }

  update(data: unknown): void {
    this.#parts.push(typeof data === 'string' ? Buffer.from(data) : (data as Uint8Array));
  }

  async digest(): Promise<Uint8Array> {
    for (const part of this.#parts) for await (const slice of byteSlices(part)) this.#hash.update(slice);
    return this.#hash.digest();
  }
}

/** The result signs a request in place, or returns the refusal of one that cannot be signed. */
export function compileSigner(iam: IamConf): (request: FunctionRequest, now?: Date) => Promise<Reply | undefined> {
  const { SignatureV4 } = require('@smithy/signature-v4') as typeof import('@smithy/signature-v4');
  const signer = new SignatureV4({
    credentials: { accessKeyId: iam.accesskey, secretAccessKey: iam.secretkey },
    region: iam.aws_region,
    service: iam.service,
    sha256: Sha256,
    applyChecksum: false,
  });
  return async ({ method, url, headers, body }, signingDate = new Date()) => {
    // A plus may be read as a space or as itself, and the signature must cover the reading that AWS takes.
    url.search = url.search.replaceAll('+', '%20');
    const query = argumentsOf(url);
    if (!query) return errorReply(400, 'the query is not UTF-8, so it cannot be signed');
    for (const name of OF_A_SIGNATURE) headers.remove(name);
    const { protocol, hostname, host, pathname: path } = url;
    const signed = await signer.sign(
      { method, protocol, hostname, path, query, headers: { host, ...headersToSign(headers) }, body },
      { signingDate },
    );
    headers.append('X-Amz-Date', signed.headers['x-amz-date'] as string);
    headers.append('Authorization', signed.headers.authorization as string);
    return undefined;
  };
}

function argumentsOf({ search, searchParams }: URL): Record<string, string[]> | undefined {
  try {
    decodeURIComponent(search);
  } catch {
    return undefined;
  }
  return Object.fromEntries(grouped(searchParams));
}

/** Those that AWS requires. Others, such as `X-Forwarded-For`, may be changed on the way. */
function headersToSign(headers: HeaderList): Record<string, string> {
  const all = grouped(headers.entries().map(([name, value]) => [name.toLowerCase(), value]));
  const chosen = [...all].filter(([key]) => key === 'content-type' || key.startsWith('x-amz-'));
  return Object.fromEntries(chosen.map(([key, values]) => [key, fromBytes(values.join(','))]));
}
