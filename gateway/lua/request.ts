import { HeaderList } from '../http/headers.ts';
import type { Reply } from '../http/reply.ts';
import type { RequestContext } from '../sdk/request-context.ts';

/** The largest body that Lua gets in one piece, or may write. */
export const MAX_LUA_BODY_BYTES = 32 * 1024 * 1024;

/** What Lua has of one request between its calls. */
export class LuaRequest {
  readonly context: RequestContext;
  /** The key of its `ctx` in Lua. */
  readonly slot: number;
  /** `ngx.status`, before there is a response. */
  status: number | undefined = undefined;
  exitStatus: number | undefined = undefined;
  /** What `ngx.say` and the like have written. */
  output: string | undefined = undefined;
  outputIsJson = false;
  body: Buffer | undefined = undefined;
  /** `ngx.arg[1]` and `ngx.arg[2]`. */
  chunk = '';
  isLastChunk = false;
  /** Gives up the call that is waiting. */
  abandon: (() => void) | undefined = undefined;

  constructor(context: RequestContext, slot: number) {
    this.context = context;
    this.slot = slot;
  }

  write(bytes: string): void {
    if ((this.output?.length ?? 0) + bytes.length > MAX_LUA_BODY_BYTES)
      throw new Error(`a reply from Lua may have at most ${MAX_LUA_BODY_BYTES} bytes`);
    this.output = (this.output ?? '') + bytes;
  }

  /** The answer that Lua has given, if any. */
  takeReply(): Reply | undefined {
    const { status, exitStatus, output, outputIsJson } = this;
    if (exitStatus === undefined && output === undefined) return undefined;
    this.status = this.exitStatus = this.output = undefined;
    this.outputIsJson = false;
    return {
      // `ngx.status = 403; ngx.exit(ngx.HTTP_OK)` is OpenResty's way to end with a status of one's own.
      status: (output !== undefined || exitStatus === 200 ? (status ?? exitStatus) : exitStatus) ?? 200,
      body: output === undefined ? undefined : Buffer.from(output, 'latin1'),
      headers: outputIsJson ? HeaderList.from({ 'Content-Type': 'application/json' }) : undefined,
    };
  }
}
