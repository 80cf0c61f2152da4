// The senders and receivers that the cross-language tests drive.

import { Flags } from "./flags.js";
import { grpcSender, serveGrpc } from "./interop-grpc.js";
import { httpSender, serveExpress, serveNext } from "./interop-http.js";
import { filterLines } from "./lines.js";

const args = process.argv.slice(2);
const flags = new Flags(args);
const { framework = "express" } = flags.values;

if (flags.verb === "send") await answer(httpSender(flags));
else if (flags.verb === "grpc-send") await answer(grpcSender(flags));
else if (flags.verb === "grpc-serve") await serve(serveGrpc(flags));
else if (flags.verb !== "serve") throw new Error("give serve, send, grpc-serve or grpc-send");
else if (framework === "express") await serve(serveExpress(flags));
else if (framework === "next") await serve(serveNext(args));
else throw new Error("--framework must be express or next");

async function serve(address: Promise<string>): Promise<void> {
  process.stdin.on("end", () => process.exit()).resume();
  console.log(await address);
}

function answer(send: (line: string) => Promise<string>): Promise<void> {
  return filterLines(async (line) => {
    const text = await send(line).catch((error: unknown) => `ERROR ${String(error)}`);
    return text.replace(/\s+/g, " ");
  });
}
