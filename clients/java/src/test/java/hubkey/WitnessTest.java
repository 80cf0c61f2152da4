package hubkey;

import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static hubkey.Scene.KEY;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static org.junit.jupiter.api.Assertions.assertEquals;

import hubkey.v1.CreateTicketRequest;
import hubkey.v1.EnrolRequest;
import hubkey.v1.Envelope;
import hubkey.v1.Reason;
import hubkey.v1.WitnessServiceGrpc;
import java.io.IOException;
import java.time.Instant;
import java.util.concurrent.Callable;
import org.junit.jupiter.api.Test;

/** Against a real witness, and a real server that has no peers. */
class WitnessTest {
  @Test
  void noticeThatOnlyTheWitnessHoldsReachesTheFollower() throws Exception {
    try (var witness = new Hubkeyd("--tls");
        var server = new Hubkeyd("--allow-private-endpoints");
        var verifier = LocalVerifier.builder().follow(server.client("verify")).build()) {
      enrol(witness);
      long now = Instant.now().getEpochSecond();
      Envelope delegation = HUB.delegate(KEY.did, now, "witness:" + witness.invite());
      witness.publish(delegation);
      Callable<Reason> ask =
          () -> {
            var proof = KEY.prove(HUB, delegation, BODY, "", Instant.now().getEpochSecond());
            return Scene.reason(verifier, TestKey.text(proof), FROM_HUB);
          };
      verifier.awaitCaughtUp(Hubkeyd.PATIENCE);
      assertEquals(REASON_ACCEPTED, ask.call());
      witness.publish(HUB.notice(now * 1000));
      Scene.eventually(REASON_KEY_REVOKED, ask);
    }
  }

  private static void enrol(Hubkeyd witness) throws IOException {
    var stub = WitnessServiceGrpc.newBlockingStub(witness.client("admin").channel());
    var ticket = stub.createTicket(CreateTicketRequest.getDefaultInstance());
    stub.enrol(
        EnrolRequest.newBuilder()
            .setSecret(ticket.getSecret())
            .setHubDid(HUB.did)
            .setEndpoint(ticket.getEndpoint())
            .build());
  }
}
