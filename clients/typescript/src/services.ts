import { type Client, createClient, type Transport } from "@connectrpc/connect";

import * as proto from "./proto.js";

/** The generated client of every service. */
export interface Services {
  readonly audit: Client<typeof proto.AuditService>;
  readonly certificate: Client<typeof proto.CertificateService>;
  readonly hub: Client<typeof proto.HubService>;
  readonly passport: Client<typeof proto.PassportService>;
  readonly peer: Client<typeof proto.PeerService>;
  readonly record: Client<typeof proto.RecordService>;
  readonly revocation: Client<typeof proto.RevocationService>;
  readonly signing: Client<typeof proto.SigningService>;
  readonly token: Client<typeof proto.TokenService>;
  readonly trust: Client<typeof proto.TrustService>;
  readonly verification: Client<typeof proto.VerificationService>;
  readonly witness: Client<typeof proto.WitnessService>;
}

export function createServices(transport: Transport): Services {
  return {
    audit: createClient(proto.AuditService, transport),
    certificate: createClient(proto.CertificateService, transport),
    hub: createClient(proto.HubService, transport),
    passport: createClient(proto.PassportService, transport),
    peer: createClient(proto.PeerService, transport),
    record: createClient(proto.RecordService, transport),
    revocation: createClient(proto.RevocationService, transport),
    signing: createClient(proto.SigningService, transport),
    token: createClient(proto.TokenService, transport),
    trust: createClient(proto.TrustService, transport),
    verification: createClient(proto.VerificationService, transport),
    witness: createClient(proto.WitnessService, transport),
  };
}
