import { describeError, errorCode, GwError } from '../../../src/errors.ts';
import { flushThisTurn } from '../../base/turn.ts';

type Method = (...args: never[]) => unknown;
export type ArgsOf<Calls, Name extends keyof Calls> = Parameters<Extract<Calls[Name], Method>>;
type ResultOf<Calls, Name extends keyof Calls> = Awaited<ReturnType<Extract<Calls[Name], Method>>>;

/**
 * Three values for each call or answer; flat, as that is quickest to copy. A call is its id (0 if it wants no answer),
 * its name and its arguments. An answer is the call's id, whether it succeeded, and the result or the error.
 */
export type RpcMessage = unknown[];

/**
 * One end of the calls between two processes: it answers those of `Local`, and makes those of `Remote`.
 * Calls and answers arrive in the order they were made. Those of one turn of the event loop go in one message.
 */
export class Rpc<Local, Remote> {
  readonly #handlers: Local;
  readonly #send: (message: RpcMessage) => void;
  readonly #pending = new Map<number, { resolve(result: never): void; reject(error: Error): void }>();
  #outgoing: RpcMessage = [];
  #lastId = 0;
  #isReceiving = false;
  #closedBy: Error | undefined;

  constructor(handlers: Local, send: (message: RpcMessage) => void) {
    this.#handlers = handlers;
    this.#send = send;
  }

  /** Rejects with what the other end throws, or with the reason for closing. */
  ask<Name extends keyof Remote>(name: Name, ...args: ArgsOf<Remote, Name>): Promise<ResultOf<Remote, Name>> {
    if (this.#closedBy) return Promise.reject(this.#closedBy);
    return new Promise((resolve, reject) => {
      this.#pending.set(++this.#lastId, { resolve, reject });
      this.#queue(this.#lastId, name, args);
    });
  }

  /** For a call whose answer nobody waits for. If it fails, that is a stray rejection at the other end. */
  tell<Name extends keyof Remote>(name: Name, ...args: ArgsOf<Remote, Name>): void {
    this.#queue(0, name, args);
  }

  /** What can be answered at once is, without waiting for the end of the turn. */
  receive(message: RpcMessage): void {
    this.#isReceiving = true;
    for (let at = 0; at < message.length; at += 3) {
      const id = message[at] as number;
      const name = message[at + 1] as keyof Local | boolean;
      if (typeof name === 'boolean') this.#settle(id, name, message[at + 2]);
      else this.#answer(id, name, message[at + 2] as never[]);
    }
    this.#isReceiving = false;
    this.flush();
  }

  flush(): void {
    const message = this.#outgoing;
    if (message.length === 0) return;
    this.#outgoing = [];
    if (!this.#closedBy) this.#transmit(message);
  }

  /** The other process is gone. */
  close(reason: Error): void {
    this.#closedBy = reason;
    for (const { reject } of this.#pending.values()) reject(reason);
    this.#pending.clear();
  }

  #queue(id: number, name: PropertyKey | boolean, value: unknown): void {
    if (this.#outgoing.push(id, name, value) === 3 && !this.#isReceiving) flushThisTurn(this);
  }

  /** A value that cannot be copied, such as a function, fails its own call and no other. */
  #transmit(message: RpcMessage): void {
    try {
      this.#send(message);
    } catch (error) {
      const [id, name] = message as [number, unknown];
      if (message.length > 3) for (let at = 0; at < message.length; at += 3) this.#transmit(message.slice(at, at + 3));
      else if (typeof name === 'boolean' || id === 0) this.#fail(id, error);
      else this.#settle(id, false, copyable(error));
    }
  }

  #answer(id: number, name: keyof Local, args: never[]): void {
    try {
      const result = (this.#handlers[name] as Method)(...args);
      if (id === 0) return;
      if (!(result instanceof Promise)) this.#queue(id, true, result);
      else
        result.then(
          (value) => this.#queue(id, true, value),
          (error) => this.#fail(id, error),
        );
    } catch (error) {
      this.#fail(id, error);
    }
  }

  #fail(id: number, error: unknown): void {
    if (id === 0) void Promise.reject(error);
    else this.#queue(id, false, copyable(error));
  }

  #settle(id: number, succeeded: boolean, value: unknown): void {
    const call = this.#pending.get(id);
    this.#pending.delete(id);
    if (succeeded) call?.resolve(value as never);
    else call?.reject(new GwError(...(value as ReturnType<typeof copyable>)));
  }
}

/** Copying an Error would lose its code and its fix. */
function copyable(error: unknown): ConstructorParameters<typeof GwError> {
  if (error instanceof GwError) return [error.code, error.message, { fix: error.fix }];
  return [errorCode(error) ?? 'CALL_FAILED', describeError(error)];
}
