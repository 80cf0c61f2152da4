import { fileURLToPath } from "node:url";

/** @type {import("next").NextConfig} */
export default {
  output: "export",
  // The console is one page, so relative paths let it sit in any folder of any host.
  assetPrefix: ".",
  // A random ID would make two builds of one source differ.
  generateBuildId: () => "console",
  // `./run lint` checks the types.
  typescript: { ignoreBuildErrors: true },
  // The TypeScript client is linked from the folder beside this one.
  turbopack: { root: fileURLToPath(new URL("..", import.meta.url)) },
};
