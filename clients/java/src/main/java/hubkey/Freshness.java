package hubkey;

import hubkey.v1.Heartbeat;
import hubkey.v1.Staleness;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** What the followed server's heartbeats have shown. */
final class Freshness {
  /** Staleness passed on more often is going round a cycle of peers. */
  private static final int MAX_HOPS = 16;

  /** Bounds what a server can make this remember. One that names more counts for nothing. */
  private static final int MAX_HUBS = 256;

  /** A stream that is further behind is replaced. */
  private static final Duration MAX_LAG = Duration.ofSeconds(10);

  private final Clock clock;
  private final Duration limit;
  private final CountDownLatch caughtUp = new CountDownLatch(1);

  /** Every hub that the server has said it serves. A thief cannot take that back. */
  private final Set<String> serves = new HashSet<>();

  /** The hubs that the latest heartbeat calls stale. */
  private final Set<String> named = new HashSet<>();

  /** Why the latest heartbeat makes every hub stale, or null. */
  private String allStale;

  private boolean reportFirst;

  /** Null until a heartbeat has counted. */
  private Instant freshAt;

  /** Why heartbeats do not arrive or do not count, or null. */
  private String trouble = "the server has not answered yet";

  /** Why no heartbeat will come any more, or null. */
  private String ended;

  /**
   * What one heartbeat leaves open about a hub.
   *
   * @param staleness why news about it may not have arrived, if that is so
   * @param reportFirst only delegations that the server has just cleared may pass
   */
  record Doubt(Optional<String> staleness, boolean reportFirst) {}

  /** A null limit is switched off. */
  Freshness(Clock clock, Duration limit) {
    this.clock = clock;
    this.limit = limit;
  }

  /** Takes in a heartbeat that was sent {@code lag} ago, once the records before it are applied. */
  synchronized void hear(Heartbeat heartbeat, Duration lag) {
    reportFirst = heartbeat.getReportFirst();
    allStale = readHubs(heartbeat);
    trouble = allStale;
    if (allStale != null) {
      return;
    }
    Instant now = clock.instant();
    Instant sentAt = now.minus(lag);
    // A time in the future is left from a clock that has been set back.
    if (freshAt == null || freshAt.isBefore(sentAt) || freshAt.isAfter(now)) {
      freshAt = sentAt;
    }
    if (!isOld()) {
      caughtUp.countDown();
    }
  }

  /** Whether a new stream would serve better than one that is this far behind. */
  boolean isTooLate(Duration lag) {
    return lag.compareTo(MAX_LAG) > 0 || (limit != null && lag.compareTo(limit.dividedBy(2)) > 0);
  }

  synchronized void noteTrouble(String why) {
    trouble = why;
  }

  /** Makes every hub stale for good. The first reason stays. */
  synchronized void end(String why) {
    if (ended == null) {
      ended = why;
    }
  }

  void awaitCaughtUp(Duration timeout) throws InterruptedException, NoVerdictException {
    if (!caughtUp.await(TimeUnit.NANOSECONDS.convert(timeout), TimeUnit.NANOSECONDS)) {
      throw new NoVerdictException(explain("not caught up after " + timeout.toMillis() + " ms"));
    }
  }

  synchronized Doubt doubt(String hub) {
    return new Doubt(stalenessOfAll().or(() -> stalenessOf(hub)), reportFirst);
  }

  synchronized FollowerState state() {
    Optional<String> stale = stalenessOfAll();
    return new FollowerState(
        stale.isEmpty(),
        Optional.ofNullable(freshAt),
        stale.or(() -> Optional.ofNullable(trouble)));
  }

  /** Notes the hubs that a heartbeat names, and returns why it makes all stale, or null. */
  private String readHubs(Heartbeat heartbeat) {
    if (serves.size() < MAX_HUBS && Did.isValid(heartbeat.getHubDid())) {
      serves.add(heartbeat.getHubDid());
    }
    if (serves.size() >= MAX_HUBS || heartbeat.getStaleCount() > MAX_HUBS) {
      return "the followed server names too many hubs";
    }
    named.clear();
    for (Staleness entry : heartbeat.getStaleList()) {
      if (Integer.compareUnsigned(entry.getHops(), MAX_HOPS) > 0) {
        continue;
      }
      // A DID that cannot be read counts as every hub, like the empty one.
      if (!Did.isValid(entry.getHubDid())) {
        return "the followed server is itself stale";
      }
      named.add(entry.getHubDid());
    }
    return null;
  }

  private Optional<String> stalenessOfAll() {
    if (ended != null) {
      return Optional.of(ended);
    }
    if (caughtUp.getCount() > 0) {
      return Optional.of(explain("this verifier has not caught up yet"));
    }
    if (isOld()) {
      return Optional.of(explain("no heartbeat has counted for " + limit.toMillis() + " ms"));
    }
    return Optional.ofNullable(allStale);
  }

  private Optional<String> stalenessOf(String hub) {
    if (limit != null && serves.contains(hub)) {
      return Optional.of(
          "the followed server is %s's own, so it may be a thief's; follow another server"
              .formatted(hub));
    }
    return named.contains(hub)
        ? Optional.of("the followed server is itself stale about " + hub)
        : Optional.empty();
  }

  /** A clock that was set back does not extend the time. */
  private boolean isOld() {
    return limit != null && Duration.between(freshAt, clock.instant()).abs().compareTo(limit) >= 0;
  }

  private synchronized String explain(String state) {
    return trouble == null ? state : state + ": " + trouble;
  }
}
