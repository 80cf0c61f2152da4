import { Flags } from "../../../../build/tools/flags.js";
import { guardFetch } from "../../../../dist/node.js";

/** Answers with the sender, and with what the handler saw in headers. */
async function handler(request, sender) {
  const { pathname, search } = new URL(request.url);
  const size = (await request.arrayBuffer()).byteLength;
  const seen = { "Seen-Target": (pathname + search).slice(0, 4096), "Seen-Bytes": size };
  return new Response(sender.hubDid, { headers: seen });
}

async function setUp() {
  const flags = new Flags(JSON.parse(process.env.INTEROP_FLAGS));
  return guardFetch(await flags.verifier(), flags.guardOptions(), handler);
}

// Made on first use, since the build loads this module too.
let guarded;
const route = async (request) => (await (guarded ??= setUp()))(request);

export { route as DELETE, route as GET, route as PATCH, route as POST, route as PUT };
