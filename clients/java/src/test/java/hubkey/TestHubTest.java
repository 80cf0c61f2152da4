package hubkey;

import static hubkey.Scene.BODY;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_UNTRUSTED;
import static org.junit.jupiter.api.Assertions.assertEquals;

import hubkey.testing.TestHub;
import hubkey.v1.SignResponse;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

class TestHubTest {
  private static final Expect ORDER = Expect.defaults().purpose("order");

  private final TestHub hub = new TestHub();

  @Test
  void itsVerifiersTrustItAloneUntilItIsRevoked() throws Exception {
    Verifier before = hub.verifier("shop");
    SignResponse signed = hub.sign(BODY, "shop", "order");
    VerifiedMessage message = before.verify(signed.getProof(), BODY, ORDER);
    assertEquals(hub.did(), message.hub());
    assertEquals(HexFormat.of().formatHex(signed.getMessageId().toByteArray()), message.id());
    String foreign = new TestHub().sign(BODY, "shop", "order").getProof();
    assertEquals(REASON_UNTRUSTED, Scene.reason(before, foreign, ORDER));
    hub.revoke();
    for (Verifier verifier : List.of(before, hub.verifier("shop"))) {
      String proof = hub.sign(BODY, "shop", "order").getProof();
      assertEquals(REASON_KEY_REVOKED, Scene.reason(verifier, proof, ORDER));
    }
  }

  @Test
  void realServerAcceptsItsProofs() throws Exception {
    try (var server = new Hubkeyd()) {
      String proof = hub.sign(BODY, "shop", "order").getProof();
      Expect expect = ORDER.audience("shop").hub(hub.did());
      assertEquals(hub.did(), server.client("verify").verify(proof, BODY, expect).hub());
    }
  }
}
