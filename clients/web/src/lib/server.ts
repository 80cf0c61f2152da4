// Reaching servers from a browser, and saying why that failed.

import { type Address, formatInvite, parseAddress, type Peer } from "hubkey/owner";
import { type Client, Code, connect, ConnectError } from "hubkey/web";

import { publicText } from "./public-text";

/** As many as a server takes in one `deliver_to`. */
export const MAX_PEERS = 64;
/** The only plaintext hosts in the content security policy, which cannot name an IPv6 address. */
const PLAINTEXT_HOSTS = ["127.0.0.1", "localhost"];

/** The hub's own server. */
export interface Server {
  readonly address: Address;
  /** With the admin token. */
  readonly client: Client;
}

/** What a person has typed to name the hub's server. */
export interface Login {
  readonly invite: string;
  readonly token: string;
  /** They accept that the browser's authorities stand in for the invite's pin. */
  readonly withoutPin: boolean;
}

export const NO_LOGIN: Login = { invite: "", token: "", withoutPin: false };

/** Reads an address, also with the label or the quotes that `hubkeyd` prints around it. */
export function readInvite(typed: string): Address {
  if (!typed.includes("://")) publicText(typed);
  return parseAddress(typed.replace(/^\s*invite:/, "").replace(/^\s*['"]|['"]\s*$/g, ""));
}

export function openServer({ invite, token, withoutPin }: Login): Server {
  const address = readInvite(invite);
  if (!isAllowed(address)) throw new Error("for a server on this machine, write 127.0.0.1");
  if (address.pin && !withoutPin) {
    throw new Error("a browser cannot check the invite’s pin; tick the box to go on without it");
  }
  const bare = publicText(token)
    .replace(/^["'“”‘’]+|["'“”‘’]+$/g, "")
    .replace(/^Bearer /, "");
  return { address, client: connect(address.url, { token: bare }) };
}

/** Peers get only public records and no token, so one with a pin is worth a try without it. */
export function openPeer(invite: string): Peer {
  const address = readInvite(invite);
  return { address, client: isAllowed(address) ? connect(address.url) : undefined };
}

/** One for each URL. A later invite replaces an earlier one's pin. */
export function openPeers(invites: readonly string[]): Peer[] {
  const peers = invites.map(openPeer);
  return [...new Map(peers.map((peer) => [peer.address.url, peer])).values()];
}

export function invitesOf(peers: readonly Peer[]): string[] {
  return peers.map(({ address }) => formatInvite(address));
}

/** Whether a URL that a server gave is this address. A server may spell out a default port. */
export function isAt(url: string | undefined, address: Address): boolean {
  return url !== undefined && URL.canParse(url) && new URL(url).origin === address.url;
}

function isAllowed({ tls, host }: Address): boolean {
  return tls || PLAINTEXT_HOSTS.includes(host);
}

/** Runs calls to a server, and turns their failure into one that says what to do. */
export async function ask<T>(server: Server, calls: (client: Client) => Promise<T>): Promise<T> {
  try {
    return await calls(server.client);
  } catch (error) {
    throw await explain(error, server.address);
  }
}

export async function explain(cause: unknown, address: Address): Promise<Error> {
  if (!(cause instanceof Error)) return new Error(String(cause));
  return cause instanceof ConnectError ? new Error(await advise(cause, address), { cause }) : cause;
}

/** Whether the browser itself failed or refused to make the call. */
export function isUnreachable(error: unknown): boolean {
  return (
    error instanceof ConnectError &&
    error.code === Code.Unavailable &&
    error.cause instanceof TypeError
  );
}

async function advise(error: ConnectError, address: Address): Promise<string> {
  if (isUnreachable(error)) return diagnose(address);
  switch (error.code) {
    case Code.Unauthenticated:
      return "The server does not know this token. Use the one in its admin.token file.";
    case Code.PermissionDenied:
      return "This token is not an admin token. Use the one in the server’s admin.token file.";
    case Code.DeadlineExceeded:
    case Code.Canceled:
      return `${address.url} did not answer in time.`;
    default:
      return error.rawMessage;
  }
}

/** Fetch hides why it failed. A request that asks for no permission tells some causes apart. */
async function diagnose({ url, tls }: Address): Promise<string> {
  const probe = { mode: "no-cors", credentials: "omit", cache: "no-store" } as const;
  const answers = await fetch(url, { ...probe, signal: AbortSignal.timeout(3000) }).then(
    () => true,
    () => false,
  );
  if (answers) {
    const flag = `--web-origin ${window.location.origin}`;
    return `${url} answers, but does not allow this page to call it. Start hubkeyd there with \`${flag}\`.`;
  }
  if (!tls) return `Nothing answers at ${url}. Check the address, and that hubkeyd is running.`;
  return (
    `This browser does not trust the certificate of ${url}, or the server is down. Opening that ` +
    "address in a new tab shows which. The certificate that hubkeyd makes for itself is not " +
    "trusted by default: give it one from a certificate authority, with `--tls-cert` and `--tls-key`."
  );
}
