// A follower of a scripted server, on the test's own clocks.

import { EventEmitter, on, once } from "node:events";
import { setImmediate as turn } from "node:timers/promises";

import { create } from "@bufbuild/protobuf";
import { LocalVerifier } from "hubkey";
import { WatchResponseSchema } from "hubkey/proto";

import { outcome } from "./check.js";
import { AUDIENCE, NOW } from "./hub.js";

export function follow(t, { hasToken = false, ...options } = {}) {
  t.mock.timers.enable({ apis: ["setTimeout", "Date"], now: NOW * 1000 });
  let monotonicMs = 1_000;
  t.mock.method(performance, "now", () => monotonicMs);
  const [server, requests, reports] = [new EventEmitter(), [], []];
  /** Each call waits in `reports` until the test answers it. */
  const reportDelegations = ({ delegations }) =>
    new Promise((resolve, reject) => {
      const settled =
        (settle) =>
        (...values) => (settle(...values), turn());
      const answer = (reason, againInSeconds = 30) =>
        resolve({
          reports: delegations.map(() => ({ reason, detail: "says the server" })),
          againInSeconds,
        });
      reports.push({
        delegations,
        answer: settled(answer),
        resolve: settled(resolve),
        fail: settled(reject),
      });
    });
  async function* watch(request, { signal }) {
    requests.push(request);
    for await (const [response] of on(server, "response", { signal })) {
      try {
        yield create(WatchResponseSchema, response);
      } finally {
        setImmediate(() => server.emit("applied"));
      }
    }
  }
  const verifier = new LocalVerifier({
    audience: AUDIENCE,
    acceptUnknownHubs: true,
    follow: {
      client: { hasToken, rpc: { record: { watch }, witness: { reportDelegations } } },
      ...options,
    },
  });
  t.after(() => verifier.close());
  const send = (response) =>
    Promise.all([once(server, "applied"), server.emit("response", response)]);
  return {
    verifier,
    requests,
    reports,
    send,
    beat: (heartbeat = {}) => send({ heartbeat }),
    verdict: (hub, expect) => outcome(verifier.verify(hub.proof(), "", expect)),
    async pass(ms) {
      monotonicMs += ms;
      t.mock.timers.tick(ms);
      await turn();
    },
    async cut() {
      server.emit("error", new Error("the line is cut"));
      await turn();
    },
  };
}
