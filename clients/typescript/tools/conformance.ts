// The filter behind `tests/conformance/run typescript`.

import { type DescMessage, fromJson, type JsonValue, type MessageShape } from "@bufbuild/protobuf";
import { EnvelopeSchema, VerifyRequestSchema } from "hubkey/proto";
import { LocalVerifier, NoVerdictError, RefusedError } from "hubkey/web";

import { filterLines } from "./lines.js";

interface Case {
  now: number | string;
  records?: JsonValue[] | null;
  requests?: JsonValue[] | null;
}

await filterLines(async (line) => {
  const { now, records, requests } = JSON.parse(line) as Case;
  const verifier = new LocalVerifier({ acceptUnknownHubs: true, clock: () => Number(now) * 1000 });
  await verifier.addRecords((records ?? []).flatMap((json) => read(EnvelopeSchema, json) ?? []));
  const verdicts = [];
  for (const json of requests ?? []) verdicts.push(await verdict(verifier, json));
  return verdicts.join(" ");
});

async function verdict(verifier: LocalVerifier, json: JsonValue): Promise<string> {
  const request = read(VerifyRequestSchema, json);
  if (!request) return "ERROR";
  const { proof, content, expectedHub, ownerPassport } = request;
  const body = content.case === "bodySha256" ? { sha256: content.value } : (content.value ?? "");
  try {
    await verifier.verify(proof, body, {
      audience: request.audience,
      purpose: request.purpose,
      requiredPrivileges: request.requiredPrivileges,
      receivedAt: Number(request.receivedAt),
      skipReplayCheck: request.skipReplayCheck,
      ...(expectedHub && { expectedHub }),
      ...(ownerPassport && { ownerPassport }),
    });
    return "REASON_ACCEPTED";
  } catch (error) {
    if (error instanceof RefusedError) return error.reasonName;
    if (error instanceof NoVerdictError) return "ERROR";
    throw error;
  }
}

function read<D extends DescMessage>(schema: D, json: JsonValue): MessageShape<D> | undefined {
  try {
    return fromJson(schema, json);
  } catch {
    return undefined;
  }
}
