package hubkey;

import static hubkey.Scene.ANY_HUB;
import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static hubkey.Scene.PASSPORT;
import static hubkey.Scene.REVOCATION;
import static hubkey.Scene.STRANGER;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_DELEGATION_EXPIRED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_OWNERSHIP_UNPROVEN;
import static hubkey.v1.Reason.REASON_REPLAYED;
import static hubkey.v1.Reason.REASON_STALE;
import static hubkey.v1.Reason.REASON_UNTRUSTED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.v1.Reason;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import org.junit.jupiter.api.Test;

class LocalVerifierTest {
  private final Scene scene = new Scene();

  @Test
  void validIsNotTrusted() throws Exception {
    var verifier = scene.verifier().trust(STRANGER.did).build();
    assertEquals(REASON_UNTRUSTED, scene.ask(verifier, ANY_HUB));
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    assertEquals(REASON_ACCEPTED, scene.ask(scene.verifier().trust(HUB.did).build(), ANY_HUB));
  }

  @Test
  void ownerIsTrustedUntilTheClaimIsWithdrawn() throws Exception {
    var verifier = scene.verifier().audience(TestKey.AUDIENCE).build();
    Expect owned = Expect.defaults().owner(PASSPORT.did);
    assertEquals(REASON_OWNERSHIP_UNPROVEN, scene.ask(verifier, owned));
    assertTrue(verifier.offer(PASSPORT.own(HUB)));
    assertEquals(List.of(PASSPORT.did), verifier.verify(scene.proof(), BODY, owned).owners());
    assertTrue(verifier.offer(PASSPORT.withdraw(PASSPORT.own(HUB))));
    assertEquals(REASON_OWNERSHIP_UNPROVEN, scene.ask(verifier, owned));
  }

  @Test
  void cachedDelegationIsJudgedAgain() throws Exception {
    var verifier = scene.verifier().build();
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    scene.advance(86_400);
    assertEquals(REASON_DELEGATION_EXPIRED, scene.ask(verifier, FROM_HUB));
    assertTrue(verifier.offer(REVOCATION));
    assertEquals(REASON_KEY_REVOKED, scene.ask(verifier, FROM_HUB));
  }

  @Test
  void turningOneFactAwayMakesItStale() throws Exception {
    var verifier = scene.verifier().maxFacts(1).build();
    assertTrue(verifier.offer(STRANGER.notice(1)));
    assertTrue(verifier.offer(STRANGER.notice(1)));
    assertFalse(verifier.offer(REVOCATION.toBuilder().clearSignatures().build()));
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    assertFalse(verifier.offer(REVOCATION));
    assertEquals(REASON_STALE, scene.ask(verifier, FROM_HUB));
  }

  @Test
  void racingThreadsAcceptEachMessageOnce() throws Exception {
    var verifier = scene.verifier().build();
    var threads = Executors.newFixedThreadPool(8);
    try {
      for (int round = 0; round < 20; round++) {
        String proof = scene.proof();
        Callable<Reason> ask = () -> Scene.reason(verifier, proof, FROM_HUB);
        var reasons = new ArrayList<Reason>();
        for (Future<Reason> result : threads.invokeAll(Collections.nCopies(8, ask))) {
          reasons.add(result.get());
        }
        assertEquals(1, Collections.frequency(reasons, REASON_ACCEPTED));
        assertEquals(7, Collections.frequency(reasons, REASON_REPLAYED));
      }
    } finally {
      threads.shutdown();
    }
  }

  @Test
  void brokenReplayStoreGivesNoVerdict() throws Exception {
    ReplayStore broken =
        (hub, nonce, keepUntil, now) -> {
          throw new IllegalStateException("down");
        };
    var verifier = scene.verifier().replayStore(broken).build();
    assertThrows(NoVerdictException.class, () -> scene.ask(verifier, FROM_HUB));
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB.skipReplayCheck()));
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB.receivedAt(scene.instant())));
  }

  @Test
  void messageThatExpiresWhileItsNonceIsSpentIsRefused() throws Exception {
    ReplayStore slow =
        (hub, nonce, keepUntil, now) -> {
          scene.advance(1);
          return true;
        };
    var verifier = scene.verifier().replayStore(slow).build();
    String proof = scene.proof();
    scene.advance(118);
    assertEquals(REASON_ACCEPTED, Scene.reason(verifier, proof, FROM_HUB));
    assertEquals(Reason.REASON_MESSAGE_EXPIRED, Scene.reason(verifier, proof, FROM_HUB));
  }

  @Test
  void emptySettingsDoNotSwitchChecksOff() {
    assertThrows(IllegalArgumentException.class, () -> ANY_HUB.hub(""));
    assertThrows(IllegalArgumentException.class, () -> ANY_HUB.owner(""));
    assertThrows(IllegalArgumentException.class, () -> ANY_HUB.receivedAt(Instant.EPOCH));
    assertThrows(
        IllegalStateException.class, scene.verifier().maxStaleness(Duration.ofSeconds(1))::build);
  }

  @Test
  void senderTextIsEscapedInTheDetail() {
    String proof = scene.proof(BODY, "a\n" + (char) 0x202e);
    var verifier = scene.verifier().build();
    var refusal = assertThrows(RefusedException.class, () -> verifier.verify(proof, BODY, ANY_HUB));
    assertEquals("the message's purpose is \"a\\u{a}\\u{202e}\", not \"\"", refusal.detail());
  }
}
