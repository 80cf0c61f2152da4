package hubkey;

import hubkey.v1.Heartbeat;
import hubkey.v1.Staleness;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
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

  private static final Instant NEVER = Instant.MIN;

  private final Clock clock;
  private final Duration limit;
  private final CountDownLatch caughtUp = new CountDownLatch(1);

  /** Every hub that the server has said it serves. A thief cannot take that back. */
  private final Set<String> serves = new HashSet<>();

  /** For hubs that the server is stale about, the last heartbeat at which it was not. */
  private Map<String, Instant> frozen = Map.of();

  private Instant freshAt = NEVER;

  /** Why heartbeats do not arrive or do not count, or null. */
  private String trouble = "the server has not answered yet";

  private boolean closed;

  /** A null limit is switched off. */
  Freshness(Clock clock, Duration limit) {
    this.clock = clock;
    this.limit = limit;
  }

  /** Takes in a heartbeat, once every record before it has been applied. */
  synchronized void hear(Heartbeat heartbeat) {
    if (serves.size() < MAX_HUBS && Did.isValid(heartbeat.getHubDid())) {
      serves.add(heartbeat.getHubDid());
    }
    if (serves.size() >= MAX_HUBS || heartbeat.getStaleCount() > MAX_HUBS) {
      trouble = "the server names too many hubs";
      freshAt = NEVER;
      return;
    }
    var stale = new HashMap<String, Instant>();
    for (Staleness entry : heartbeat.getStaleList()) {
      if (Integer.compareUnsigned(entry.getHops(), MAX_HOPS) > 0) {
        continue;
      }
      // A DID that cannot be read counts as every hub, like the empty one.
      if (!Did.isValid(entry.getHubDid())) {
        trouble = "the server is itself stale";
        return;
      }
      stale.put(entry.getHubDid(), frozen.getOrDefault(entry.getHubDid(), freshAt));
    }
    frozen = stale;
    freshAt = clock.instant();
    trouble = null;
    caughtUp.countDown();
  }

  synchronized void noteTrouble(String why) {
    trouble = why;
  }

  synchronized void close() {
    closed = true;
  }

  void awaitCaughtUp(Duration timeout) throws InterruptedException, NoVerdictException {
    if (!caughtUp.await(TimeUnit.NANOSECONDS.convert(timeout), TimeUnit.NANOSECONDS)) {
      throw new NoVerdictException(explain("not caught up after " + timeout.toMillis() + " ms"));
    }
  }

  /** Why news about this hub may not have arrived, if that is so. */
  synchronized Optional<String> staleness(String hub) {
    if (closed) {
      return Optional.of("this verifier is closed");
    }
    if (caughtUp.getCount() > 0) {
      return Optional.of(explain("this verifier has not caught up yet"));
    }
    if (limit == null) {
      return Optional.empty();
    }
    if (serves.contains(hub)) {
      return Optional.of(
          "the followed server is %s's own, so it may be a thief's; follow another server"
              .formatted(hub));
    }
    if (isOld(freshAt)) {
      return Optional.of(explain("no heartbeat has counted for " + limit.toMillis() + " ms"));
    }
    return isOld(frozen.getOrDefault(hub, freshAt))
        ? Optional.of("the followed server is itself stale about " + hub)
        : Optional.empty();
  }

  /** A clock that was set back does not extend the time. */
  private boolean isOld(Instant then) {
    return then.equals(NEVER)
        || Duration.between(then, clock.instant()).abs().compareTo(limit) >= 0;
  }

  private synchronized String explain(String state) {
    return trouble == null ? state : state + ": " + trouble;
  }
}
