package hubkey;

import static hubkey.Scene.HUB;
import static hubkey.Scene.STRANGER;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.v1.Heartbeat;
import hubkey.v1.Staleness;
import java.time.Duration;
import java.util.Collections;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class FreshnessTest {
  private static final Heartbeat PLAIN = Heartbeat.getDefaultInstance();
  private static final Heartbeat OWN = Heartbeat.newBuilder().setHubDid(HUB.did).build();

  private final Scene clock = new Scene();
  private Freshness freshness = new Freshness(clock, Duration.ofSeconds(60));

  private static Heartbeat staleAbout(String hub, int hops) {
    return Heartbeat.newBuilder()
        .addStale(Staleness.newBuilder().setHubDid(hub).setHops(hops))
        .build();
  }

  private void hear(Heartbeat heartbeat) {
    freshness.hear(heartbeat, Duration.ZERO);
  }

  private boolean isStale(TestKey hub) {
    return freshness.doubt(hub.did).staleness().isPresent();
  }

  @Test
  void heartbeatLastsForTheLimitWhicheverWayTheClockMoves() {
    hear(PLAIN);
    clock.advance(59);
    assertFalse(isStale(HUB));
    clock.advance(1);
    assertTrue(isStale(HUB));
    clock.advance(-120);
    assertTrue(isStale(HUB));
  }

  @ParameterizedTest
  @CsvSource({"'', 16, true", "nonsense, 1, true", "'', 17, false", "'', -1, false"})
  void staleServerDoesNotCountUnlessTheNewsWentInCircles(String hub, int hops, boolean stale) {
    hear(staleAbout(hub, hops));
    assertEquals(stale, isStale(HUB));
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void whatTheLatestHeartbeatNamesIsStaleAtOnce(boolean limited) {
    freshness = new Freshness(clock, limited ? Duration.ofSeconds(60) : null);
    hear(PLAIN);
    hear(staleAbout(HUB.did, 1));
    assertTrue(isStale(HUB));
    assertFalse(isStale(STRANGER));
    hear(staleAbout("", 1));
    assertTrue(isStale(STRANGER));
    assertFalse(freshness.state().ready());
    hear(PLAIN);
    assertFalse(isStale(HUB));
    var tooMany = Collections.nCopies(257, staleAbout(STRANGER.did, 1).getStale(0));
    hear(Heartbeat.newBuilder().addAllStale(tooMany).build());
    assertTrue(isStale(HUB));
  }

  @Test
  void heartbeatCountsFromItsSendingAndNeverBackwards() {
    freshness.hear(PLAIN, Duration.ofSeconds(50));
    freshness.hear(PLAIN, Duration.ofSeconds(100));
    clock.advance(9);
    assertFalse(isStale(HUB));
    clock.advance(1);
    assertTrue(isStale(HUB));
  }

  @Test
  void heartbeatCountsAfterTheClockWasSetBack() {
    hear(PLAIN);
    clock.advance(-600);
    hear(PLAIN);
    assertFalse(isStale(HUB));
  }

  @Test
  void serverNeverCountsForHubThatItOnceServed() {
    hear(OWN);
    hear(PLAIN);
    assertTrue(isStale(HUB));
    assertFalse(isStale(STRANGER));
  }

  @Test
  void withoutLimitHeartbeatsDoNotAge() {
    freshness = new Freshness(clock, null);
    hear(staleAbout("", 1));
    assertTrue(isStale(HUB));
    hear(OWN);
    clock.advance(1_000_000);
    assertFalse(isStale(HUB));
  }
}
