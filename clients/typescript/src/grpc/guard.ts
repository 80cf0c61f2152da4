// Checking the calls that a grpc-js server receives.

import * as grpc from "@grpc/grpc-js";

import { RefusedError } from "../errors.js";
import { targetOfUrl } from "../http/binding.js";
import { admissionOf, guard, type GuardOptions, remember } from "../http/guard.js";
import { log } from "../log.js";
import type { Bytes } from "../platform/primitives.js";
import { Reason } from "../proto.js";
import { pathSet } from "../settings.js";
import { describe, quoted } from "../text.js";
import type { VerifiedMessage, Verifier } from "../verifier.js";
import { frame, PROOF_KEY } from "./frame.js";

export interface GrpcGuardOptions extends GuardOptions {
  /** Methods that need no proof, each by its full name, such as `/grpc.health.v1.Health/Watch`. */
  readonly exemptMethods?: readonly string[];
}

const CODES = {
  401: grpc.status.UNAUTHENTICATED,
  413: grpc.status.RESOURCE_EXHAUSTED,
  503: grpc.status.UNAVAILABLE,
};

const NO_BYTES =
  "the bytes of the body are unknown; add the service with keepRequestBytes, and put the guard " +
  "before any interceptor that replaces the message";

/** By decoded request: the frame of the bytes that it was decoded from. */
const frames = new WeakMap<object, Bytes>();

/**
 * Gives the definition to pass to `addService`. An interceptor sees only decoded messages, so this
 * keeps each request's bytes for `guardGrpc`.
 */
export function keepRequestBytes<Service extends grpc.ServiceDefinition>(
  service: Service,
): Service {
  const methods = Object.entries(service).map(([name, method]) => {
    const requestDeserialize = (bytes: Buffer): unknown => {
      const received = frame(bytes);
      const message: unknown = method.requestDeserialize(bytes);
      if (typeof message === "object" && message !== null) frames.set(message, received);
      return message;
    };
    return [name, method.requestStream ? method : { ...method, requestDeserialize }];
  });
  return Object.fromEntries(methods) as Service;
}

/** The sender of the call that a handler was given. It throws unless a guard accepted the call. */
export function senderOf(call: { readonly metadata: grpc.Metadata }): VerifiedMessage {
  const admission = admissionOf(call.metadata);
  if (!admission) throw new Error("no guard has accepted this call: is guardGrpc installed?");
  return admission.sender;
}

/** A server interceptor that passes on accepted unary calls and exempt methods alone. */
export function guardGrpc(
  verifier: Verifier,
  { exemptMethods, ...options }: GrpcGuardOptions = {},
): grpc.ServerInterceptor {
  const check = guard(verifier, options, (problem) => {
    throw new TypeError(problem);
  });
  const exempt = pathSet("exemptMethods", exemptMethods);

  return ({ path, requestStream, responseStream }, call) => {
    if (exempt.has(path)) return new grpc.ServerInterceptingCall(call);
    let metadata: grpc.Metadata;
    let hasMessage = false;

    function refuse(why: string): void {
      const refusal = new RefusedError(Reason.MALFORMED, `${quoted(path)} ${why}`);
      log(refusal.message);
      call.sendStatus({ code: CODES[401], details: refusal.reasonName });
    }

    async function admit(message: object): Promise<boolean> {
      const proofs = metadata.get(PROOF_KEY);
      const body = frames.get(message);
      const result = await check({
        identity: metadata,
        method: "POST",
        proof: proofs.length === 0 ? undefined : proofs.join(),
        contentLength: undefined,
        target: () => targetOfUrl(path),
        readBody: () => (body ? Promise.resolve(body) : Promise.reject(new Error(NO_BYTES))),
      });
      if ("sender" in result) remember(metadata, result);
      else call.sendStatus({ code: CODES[result.status], details: result.text });
      return "sender" in result;
    }

    const listener: grpc.ServerListener = {
      onReceiveMetadata(received, next) {
        metadata = received;
        if (requestStream || responseStream) refuse("is a stream, and is not in exemptMethods");
        else next(received);
      },
      onReceiveMessage(message: object, next) {
        if (hasMessage) {
          refuse("was sent a second message");
          return;
        }
        hasMessage = true;
        admit(message)
          .then((accepted) => {
            if (accepted) next(message);
          })
          .catch((error: unknown) => {
            log(`no verdict: ${describe(error)}`);
            call.sendStatus({ code: CODES[503], details: "NO_VERDICT" });
          });
      },
    };
    return new grpc.ServerInterceptingCall(call, {
      start(next) {
        next(listener);
      },
    });
  };
}
