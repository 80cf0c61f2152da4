package hubkey;

import java.time.Instant;
import java.util.Optional;

/**
 * How a verifier's following stands, for a readiness probe.
 *
 * @param ready false while every hub is stale; single hubs may be stale while it is true
 * @param lastFresh as of when the last heartbeat counted
 * @param lastError why it is not ready, or else what is wrong with its stream or its reports now
 */
public record FollowerState(
    boolean ready, Optional<Instant> lastFresh, Optional<String> lastError) {}
