import { primitives } from "#primitives";
import { create } from "@bufbuild/protobuf";

import type { Address } from "../address.js";
import { type Endpoint, EndpointSchema } from "../proto.js";

/** An address or an endpoint as text: its URL, and its pin if it has one. */
export function formatInvite(place: Address | Endpoint): string {
  const pin = "tlsPin" in place ? place.tlsPin : place.pin;
  return pin?.length ? `${place.url}#sha256=${primitives.toBase64url(pin)}` : place.url;
}

export function toEndpoint({ url, pin }: Address): Endpoint {
  return create(EndpointSchema, { url, tlsPin: pin });
}
