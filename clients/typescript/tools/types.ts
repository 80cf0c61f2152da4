// Compiled and never run: the helpers must fit the frameworks' own types.

import { Hono } from "hono";
import { guardFetch, guardHono, type VerifiedMessage, type Verifier } from "hubkey/web";

declare const verifier: Verifier;

new Hono().use(guardHono(verifier));
new Hono<{ Variables: { hubkey: VerifiedMessage } }>()
  .use(guardHono(verifier))
  .post("/orders", (c) => c.text(c.get("hubkey").hubDid));

guardFetch(verifier, { exemptPaths: ["/healthz"] }, (_request, sender) => {
  // @ts-expect-error An exempt request has no sender.
  const known: VerifiedMessage = sender;
  return Response.json(known);
});

interface RouteContext {
  params: Promise<{ id: string }>;
}

export const POST: (request: Request, context: RouteContext) => Promise<Response> = guardFetch(
  verifier,
  {},
  async (_request, sender, { params }: RouteContext) => Response.json([sender, await params]),
);
