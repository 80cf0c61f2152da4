package hubkey;

import static hubkey.Scene.ANY_HUB;
import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static hubkey.Scene.PASSPORT;
import static hubkey.Scene.STRANGER;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_BLOCKED;
import static hubkey.v1.Reason.REASON_MALFORMED;
import static hubkey.v1.Reason.REASON_WRONG_HUB;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class ExpectTest {
  private static Hubkeyd server;

  private final String proof = new Scene().proof();

  @BeforeAll
  static void start() throws Exception {
    server = new Hubkeyd();
  }

  @AfterAll
  static void stop() throws Exception {
    server.close();
  }

  static List<Verifier> verifiers() throws Exception {
    return List.of(server.client("verify"), LocalVerifier.builder().build());
  }

  @ParameterizedTest
  @MethodSource("verifiers")
  void senderMustBeOneOfSeveralHubs(Verifier verifier) throws Exception {
    Expect others = FROM_HUB.hubs(List.of(STRANGER.did, PASSPORT.did));
    assertEquals(REASON_WRONG_HUB, Scene.reason(verifier, proof, others));
    Expect listed = ANY_HUB.hubs(List.of(STRANGER.did, HUB.did));
    assertEquals(REASON_MALFORMED, Scene.reason(verifier, "hk1.", listed));
    assertEquals(REASON_ACCEPTED, Scene.reason(verifier, proof, listed));
  }

  @ParameterizedTest
  @MethodSource("verifiers")
  void denyListBeatsTrustAndSpendsNoNonce(Verifier verifier) throws Exception {
    Expect denied = ANY_HUB.deny(List.of(HUB.did)).deny(List.of(STRANGER.did)).hub(HUB.did);
    assertEquals(REASON_BLOCKED, Scene.reason(verifier, proof, denied));
    assertEquals(REASON_MALFORMED, Scene.reason(verifier, "hk1.", denied));
    assertEquals(
        REASON_ACCEPTED, Scene.reason(verifier, proof, FROM_HUB.deny(List.of(STRANGER.did))));
  }

  @Test
  void denyListIsNeverDroppedInSilence() {
    assertThrows(
        IllegalStateException.class, () -> FROM_HUB.deny(List.of(HUB.did)).request(proof, BODY));
  }

  @Test
  void emptyAudienceWarnsOnce() {
    try (var logs = new Logs()) {
      Expect.defaults().audience("");
      LocalVerifier.builder().audience("");
      assertEquals(1, logs.warnings("audience").size());
    }
  }
}
