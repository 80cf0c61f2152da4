import { primitives } from "#primitives";
import type { MessageInitShape } from "@bufbuild/protobuf";
import { Code, ConnectError, type Transport } from "@connectrpc/connect";

import { asOutcome, NoVerdictError, RefusedError } from "./errors.js";
import type { Expectations } from "./expectations.js";
import type * as proto from "./proto.js";
import { Reason } from "./proto.js";
import * as field from "./protocol/field.js";
import { MAX_MESSAGE_LIFETIME } from "./protocol/limits.js";
import { createServices, type Services } from "./services.js";
import { wholeNumber } from "./settings.js";
import { describe } from "./text.js";
import { ask, digest } from "./verifier.js";
import type { Body, VerifiedMessage, Verifier } from "./verifier.js";

/** Settings for one call to the server. */
export interface CallOptions {
  readonly signal?: AbortSignal;
  /** Replaces the client's deadline. */
  readonly timeoutMs?: number;
}

export interface SignOptions extends CallOptions {
  /** Whom the message is for, usually the receiver's hub DID. */
  readonly audience: string;
  readonly purpose?: string;
  /** At most 3,600; 60 by default. */
  readonly lifetimeSeconds?: number;
}

/** A signed message's proof, to send beside its body. */
export interface SignedMessage {
  /** The `hk1.` text. */
  readonly proof: string;
  /** The message's ID, in lower-case hex. */
  readonly messageId: string;
  /** The hub that speaks. */
  readonly hubDid: string;
  /** When the message runs out, in Unix seconds. */
  readonly expiresAt: number;
}

/** Signs messages: a `Client`, or a `TestHub`. */
export interface Signer {
  sign(body: Body, options: SignOptions): Promise<SignedMessage>;
}

/** One message of a batch. */
export interface BatchItem extends Expectations {
  readonly proof: string;
  readonly body: Body;
}

/** The verdict on one message of a batch. */
export type Verdict =
  | { readonly accepted: true; readonly message: VerifiedMessage }
  | { readonly accepted: false; readonly refusal: RefusedError };

/**
 * A connection to a `hubkeyd`, made by `connect`. It never repeats a call that the server may
 * have acted on, and sends only the digests of bodies. Apart from the two that verify, calls fail
 * with a `ConnectError`.
 */
export class Client implements Signer, Verifier {
  /** Every RPC as generated, with this client's token and deadline. */
  readonly rpc: Services;
  /** Whether calls carry a token. Only then does a follower report the delegations that it meets. */
  readonly hasToken: boolean;
  readonly #close: () => void;

  /** Wraps a transport of your own, which then sees to the token, TLS and deadlines. */
  constructor(
    transport: Transport,
    close: () => void = () => undefined,
    { hasToken = false }: { readonly hasToken?: boolean } = {},
  ) {
    this.hasToken = hasToken;
    this.rpc = createServices(transport);
    this.#close = close;
  }

  /** Has the server sign a body. Needs a sign token. */
  async sign(body: Body, options: SignOptions): Promise<SignedMessage> {
    const { audience, purpose, lifetimeSeconds = 0 } = options;
    wholeNumber("lifetimeSeconds", lifetimeSeconds, 0, MAX_MESSAGE_LIFETIME);
    const content = { case: "bodySha256", value: await digest(body) } as const;
    const request = { content, audience, purpose, lifetimeSeconds };
    const response = await this.rpc.signing.sign(request, options);
    return readAnswer(() => ({
      proof: response.proof,
      messageId: messageId(response),
      hubDid: field.did("hub_did", response.hubDid),
      expiresAt: Number(response.expiresAt),
    }));
  }

  /**
   * Has the server judge a message, and resolves only if it is accepted. Needs a verify token.
   *
   * @throws RefusedError if the verdict is no, and NoVerdictError if there is none.
   */
  async verify(
    proof: string,
    body: Body,
    options: Expectations & CallOptions = {},
  ): Promise<VerifiedMessage> {
    let verdict: Verdict;
    try {
      const request = await toRequest(proof, body, options);
      verdict = toVerdict(await this.rpc.verification.verify(request, options));
    } catch (error) {
      throw asOutcome(error);
    }
    if (!verdict.accepted) throw verdict.refusal;
    return verdict.message;
  }

  /**
   * Has the server judge up to 1,000 messages, and gives their verdicts in order.
   *
   * @throws NoVerdictError for the whole batch.
   */
  async verifyBatch(items: readonly BatchItem[], options?: CallOptions): Promise<Verdict[]> {
    try {
      const requests = [];
      /** By index: the items that their own lists of hubs rule out, which are not sent. */
      const refusals = new Map<number, RefusedError>();
      for (const [index, item] of items.entries()) {
        try {
          const { proof, body, ...expect } = item;
          requests.push(await toRequest(proof, body, expect));
        } catch (cause) {
          if (cause instanceof RefusedError) refusals.set(index, cause);
          else throw new TypeError(`items[${index}]: ${describe(cause)}`, { cause });
        }
      }
      const { responses } = await this.rpc.verification.verifyBatch({ requests }, options);
      if (responses.length !== requests.length) {
        throw badAnswer(`${responses.length} verdicts came for ${requests.length} messages`);
      }
      const verdicts = responses.map(toVerdict);
      for (const [index, refusal] of refusals)
        verdicts.splice(index, 0, { accepted: false, refusal });
      return verdicts;
    } catch (error) {
      throw new NoVerdictError(error);
    }
  }

  /** Where a hub is and which keys speak for it, on this server's word. */
  resolve(did: string, options?: CallOptions): Promise<proto.ResolveResponse> {
    return this.rpc.record.resolve({ did }, options);
  }

  /**
   * Has the server offer a new key. The owner chooses the challenge, 32 random bytes, and checks
   * the offer against it before signing. Needs an admin token.
   */
  async prepareRotation(challenge: Uint8Array, options?: CallOptions): Promise<proto.KeyOffer> {
    const { offer } = await this.rpc.certificate.prepareRotation({ challenge }, options);
    if (!offer) throw badAnswer("it holds no offer");
    return offer;
  }

  /** Switches the server to the offered key, given the owner's records. Needs an admin token. */
  async commitRotation(
    grant: MessageInitShape<typeof proto.KeyGrantSchema>,
    options?: CallOptions,
  ): Promise<proto.KeyInstallation> {
    const { installation } = await this.rpc.certificate.commitRotation({ grant }, options);
    if (!installation) throw badAnswer("it holds no installation");
    return installation;
  }

  /** Drops the connection and, under Node, the calls on it. An idle one never delays an exit. */
  close(): void {
    this.#close();
  }
}

async function toRequest(
  proof: string,
  body: Body,
  expect: Expectations,
): Promise<MessageInitShape<typeof proto.VerifyRequestSchema>> {
  const { bodySha256, ...question } = await ask(proof, body, expect);
  return {
    ...question,
    content: { case: "bodySha256", value: bodySha256 },
    requiredPrivileges: [...question.requiredPrivileges],
    receivedAt: BigInt(question.receivedAt),
  };
}

function toVerdict(response: proto.VerifyResponse): Verdict {
  const { accepted, reason, detail } = response;
  if (accepted !== (reason === Reason.ACCEPTED)) throw badAnswer("accepted and reason disagree");
  if (!accepted) return { accepted, refusal: new RefusedError(reason, detail) };
  const message = readAnswer(() => ({
    hubDid: field.did("hub_did", response.hubDid),
    key: field.did("key", response.key),
    privileges: response.privileges,
    delegationExpiresAt: Number(response.delegationExpiresAt),
    messageId: messageId(response),
    owners: response.owners.map((owner) => field.did("owners", owner)),
  }));
  return { accepted, message };
}

function messageId(response: { messageId: Uint8Array }): string {
  return primitives.toHex(field.bytes("message_id", response.messageId, 32));
}

function readAnswer<T>(read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw badAnswer(describe(error));
  }
}

function badAnswer(problem: string): ConnectError {
  return new ConnectError(`the server's answer is malformed: ${problem}`, Code.Internal);
}
