package hubkey;

import static hubkey.Scene.HUB;
import static hubkey.Scene.STRANGER;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.v1.Heartbeat;
import hubkey.v1.Staleness;
import java.time.Duration;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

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

  private boolean isStale(TestKey hub) {
    return freshness.staleness(hub.did).isPresent();
  }

  @Test
  void heartbeatLastsForTheLimitWhicheverWayTheClockMoves() {
    freshness.hear(PLAIN);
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
    freshness.hear(staleAbout(hub, hops));
    assertEquals(stale, isStale(HUB));
  }

  @Test
  void namedHubAgesFromItsLastGoodHeartbeat() {
    freshness.hear(PLAIN);
    clock.advance(30);
    freshness.hear(staleAbout(HUB.did, 1));
    assertFalse(isStale(HUB));
    clock.advance(30);
    freshness.hear(staleAbout(HUB.did, 1));
    assertTrue(isStale(HUB));
    assertFalse(isStale(STRANGER));
    freshness.hear(PLAIN);
    assertFalse(isStale(HUB));
  }

  @Test
  void serverNeverCountsForHubThatItOnceServed() {
    freshness.hear(OWN);
    freshness.hear(PLAIN);
    assertTrue(isStale(HUB));
    assertFalse(isStale(STRANGER));
  }

  @Test
  void withoutLimitOnlyTheFirstHeartbeatMatters() {
    freshness = new Freshness(clock, null);
    freshness.hear(staleAbout("", 1));
    assertTrue(isStale(HUB));
    freshness.hear(OWN);
    clock.advance(1_000_000);
    assertFalse(isStale(HUB));
  }
}
