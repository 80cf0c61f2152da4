// Signing the calls that a grpc-js client makes.

import { Buffer } from "node:buffer";

import * as grpc from "@grpc/grpc-js";

import type { Signer, SignOptions } from "../client.js";
import { signHttp } from "../http/binding.js";
import * as field from "../protocol/field.js";
import { checkNames, LONGEST_TIMER_MS } from "../settings.js";
import { describe } from "../text.js";
import { frame, PROOF_KEY } from "./frame.js";

export type GrpcSignOptions = Pick<SignOptions, "audience" | "lifetimeSeconds">;

type Call = ReturnType<grpc.NextCall>;
type Listener = Parameters<Call["start"]>[1];
type Sign = (path: string, message: Uint8Array, signal: AbortSignal) => Promise<string>;

/** `WriteFlags.NoCompress`, which grpc-js does not export. */
const NO_COMPRESS = 2;

/** A client interceptor that signs each unary call, and lets streams by unsigned. It goes last. */
export function signGrpc(signer: Signer, options: GrpcSignOptions): grpc.Interceptor {
  checkNames(options, ["audience", "lifetimeSeconds"]);
  field.text("audience", (options as Partial<GrpcSignOptions>).audience ?? "");
  const sign: Sign = (url, message, signal) =>
    signHttp(signer, { method: "POST", url, body: frame(message) }, { ...options, signal });
  return (callOptions, nextCall) => {
    const { requestStream, responseStream } = callOptions.method_definition;
    return new grpc.InterceptingCall(
      requestStream || responseStream
        ? nextCall(callOptions)
        : new SignedCall(sign, callOptions, nextCall),
    );
  };
}

/**
 * Holds a unary call back until its proof has come. The real call is made only then, because one
 * that ends before it is started never tells its listener.
 */
class SignedCall implements Call {
  readonly #sign: Sign;
  readonly #options: grpc.InterceptorOptions;
  readonly #nextCall: grpc.NextCall;
  readonly #signing = new AbortController();
  #metadata = new grpc.Metadata();
  #listener: Listener;
  #deadlineTimer: NodeJS.Timeout | undefined;
  #call: Call | undefined;

  constructor(sign: Sign, options: grpc.InterceptorOptions, nextCall: grpc.NextCall) {
    this.#sign = sign;
    this.#options = options;
    this.#nextCall = nextCall;
  }

  start(metadata: grpc.Metadata, listener: Listener): void {
    // Callers share one Metadata between calls.
    this.#metadata = metadata.clone();
    this.#listener = listener;
    const leftMs = Number(this.#options.deadline ?? Infinity) - Date.now();
    if (leftMs > LONGEST_TIMER_MS) return;
    this.#deadlineTimer = setTimeout(
      () => {
        this.cancelWithStatus(grpc.status.DEADLINE_EXCEEDED, "the deadline passed while signing");
      },
      Math.max(0, leftMs),
    );
  }

  sendMessage(message: unknown): void {
    this.#send(message).catch((error: unknown) => {
      this.cancelWithStatus(grpc.status.UNAVAILABLE, `cannot sign the call: ${describe(error)}`);
    });
  }

  sendMessageWithContext(_context: unknown, message: unknown): void {
    this.sendMessage(message);
  }

  /** A unary call reads and closes by itself once it is sent. */
  startRead(): void {}
  halfClose(): void {}

  cancelWithStatus(code: grpc.status, details: string): void {
    if (this.#call) {
      this.#call.cancelWithStatus(code, details);
    } else if (!this.#signing.signal.aborted) {
      this.#signing.abort();
      clearTimeout(this.#deadlineTimer);
      const status = { code, details, metadata: new grpc.Metadata() };
      process.nextTick(() => {
        // grpc-js tells every unary listener of a message first, and interceptors wait for it.
        this.#listener?.onReceiveMessage?.(null);
        this.#listener?.onReceiveStatus?.(status);
      });
    }
  }

  getPeer(): string {
    return this.#call?.getPeer() ?? "unknown";
  }

  getAuthContext(): ReturnType<Call["getAuthContext"]> {
    return this.#call?.getAuthContext() ?? null;
  }

  async #send(message: unknown): Promise<void> {
    const method = this.#options.method_definition;
    const serialize = method.requestSerialize;
    let bytes: Buffer;
    try {
      bytes = Buffer.from(serialize(message));
    } catch (error) {
      this.cancelWithStatus(grpc.status.INTERNAL, `cannot encode the request: ${describe(error)}`);
      return;
    }
    this.#metadata.set(PROOF_KEY, await this.#sign(method.path, bytes, this.#signing.signal));
    if (this.#signing.signal.aborted) return;
    clearTimeout(this.#deadlineTimer);
    // grpc-js makes this object for each call and encodes with it, so the signed bytes are sent.
    method.requestSerialize = (sent: unknown) => (sent === message ? bytes : serialize(sent));
    this.#call = this.#nextCall(this.#options);
    this.#call.start(this.#metadata, this.#listener);
    this.#call.sendMessageWithContext({ flags: NO_COMPRESS }, message);
    this.#call.halfClose();
  }
}
