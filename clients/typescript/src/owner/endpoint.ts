import { primitives } from "#primitives";
import { create } from "@bufbuild/protobuf";

import { type Address, parseAddress } from "../address.js";
import { type Endpoint, EndpointSchema } from "../proto.js";

/** An address or an endpoint as text: its URL, and its pin if it has one. */
export function formatInvite(place: Address | Endpoint): string {
  const pin = "tlsPin" in place ? place.tlsPin : place.pin;
  return pin?.length ? `${place.url}#sha256=${primitives.toBase64url(pin)}` : place.url;
}

export function toEndpoint({ url, pin }: Address): Endpoint {
  return create(EndpointSchema, { url, tlsPin: pin });
}

/** Undefined for text that is no address: records may hold any. */
export function readInvite(text: string): Address | undefined {
  try {
    return parseAddress(text);
  } catch {
    return undefined;
  }
}

export function addressesOf(endpoints: readonly Endpoint[]): Address[] {
  return endpoints.flatMap((endpoint) => readInvite(formatInvite(endpoint)) ?? []);
}

export function isSameAddress(one: Address, other: Address): boolean {
  return formatInvite(one) === formatInvite(other);
}

export function hasSamePin({ pin: one }: Address, { pin: other }: Address): boolean {
  return one !== undefined && other !== undefined && primitives.equal(one, other);
}

/** By its URL, or by its TLS key under another name. */
export function isSameServer(one: Address, other: Address): boolean {
  return one.url === other.url || hasSamePin(one, other);
}
