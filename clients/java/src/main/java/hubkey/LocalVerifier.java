package hubkey;

import static com.google.common.base.Preconditions.checkArgument;
import static com.google.common.base.Preconditions.checkState;
import static hubkey.v1.Reason.REASON_REPLAYED;
import static java.util.Objects.requireNonNull;

import com.google.common.base.Ticker;
import hubkey.v1.Envelope;
import hubkey.v1.HubMessage;
import hubkey.v1.VerifyRequest;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.util.Collection;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;

/**
 * Gives the protocol's verdict in process, with no network hop. It is thread-safe.
 *
 * <p>It knows only of the revocations that it is offered or that its followed server sends.
 */
public final class LocalVerifier implements Verifier, AutoCloseable {
  private static final int DEFAULT_CAPACITY = 1_000_000;
  private static final int MAX_FILTER = 1_000;
  private static final Freshness.Doubt NO_DOUBT = new Freshness.Doubt(Optional.empty(), false);

  private final Authenticator authenticator = new Authenticator();
  private final String audience;
  private final Clock clock;
  private final ReplayStore replays;
  private final Knowledge knowledge;
  private final Judge judge;

  /** Null if no server is followed. */
  private final Follower follower;

  private LocalVerifier(Builder settings) {
    audience = settings.audience;
    clock = settings.clock;
    replays = settings.replays == null ? ReplayStore.inMemory(DEFAULT_CAPACITY) : settings.replays;
    knowledge = new Knowledge(settings.maxFacts, settings.filter);
    follower =
        settings.server == null
            ? null
            : new Follower(
                settings.server.followerTransport(),
                knowledge,
                clock,
                settings.ticker,
                settings.maxStaleness,
                settings.silence);
    Set<String> trusted = Set.copyOf(settings.trusted);
    judge = new Judge(knowledge, settings.acceptUnknownHubs ? hub -> true : trusted::contains);
  }

  /** Starts the settings for a verifier. */
  public static Builder builder() {
    return new Builder();
  }

  @Override
  public VerifiedMessage verify(VerifyRequest request) throws RefusedException, NoVerdictException {
    Instant now = clock.instant();
    Question question = Question.of(request, audience, now.getEpochSecond());
    Authenticator.Authentic authentic = authenticator.authenticate(question);
    // Read first: a heartbeat vouches only for the records that were applied before it.
    Freshness.Doubt doubt =
        follower == null ? NO_DOUBT : follower.doubt(authentic.message().getHubDid());
    VerifiedMessage verified = judge.judge(question, authentic, doubt.staleness());
    if (follower != null) {
      follower.checkCleared(authentic, doubt.reportFirst());
    }
    if (Question.checksReplay(request)) {
      if (!spend(verified.hub(), authentic.message(), now)) {
        throw new RefusedException(REASON_REPLAYED, "the message's nonce has been spent");
      }
      // While the store was being asked, it may have let an earlier use of the nonce expire.
      Judge.checkUnexpired(authentic.message(), clock.instant().getEpochSecond());
    }
    return verified;
  }

  /**
   * Checks a record from any source, and takes it in if verdicts depend on it: a revocation, a
   * compromise notice, a confirmed ownership claim or a withdrawal.
   *
   * @return false if it is invalid, of another kind, outside the DID filter, or finds no room
   */
  public boolean offer(Envelope record) {
    return Fact.of(record).map(knowledge::add).orElse(false);
  }

  /**
   * Waits for the followed server's first heartbeat that counts. Until then every valid message is
   * refused as stale. It returns at once if no server or no DID is followed.
   *
   * @throws NoVerdictException if the time runs out; the message says what is in the way
   */
  public void awaitCaughtUp(Duration timeout) throws InterruptedException, NoVerdictException {
    if (follower != null) {
      follower.awaitCaughtUp(timeout);
    }
  }

  /** Says how following stands. A verifier that follows no server is always ready. */
  public FollowerState state() {
    return follower == null
        ? new FollowerState(knowledge.loss().isEmpty(), Optional.empty(), knowledge.loss())
        : follower.state();
  }

  /** Stops following, after which a follower is stale for good. Its client stays open. */
  @Override
  public void close() {
    if (follower != null) {
      follower.close();
    }
  }

  private boolean spend(String hub, HubMessage message, Instant now) throws NoVerdictException {
    Instant keepUntil = Instant.ofEpochSecond(message.getExpiresAt() + Judge.CLOCK_SKEW);
    try {
      return replays.spend(hub, message.getNonce().toByteArray(), keepUntil, now);
    } catch (RuntimeException e) {
      throw new NoVerdictException("the replay store failed: " + Text.printable(e.toString()), e);
    }
  }

  /** Settings for a {@link LocalVerifier}. A bad one is an {@link IllegalArgumentException}. */
  public static final class Builder {
    private final Set<String> trusted = new HashSet<>();
    private String audience = "";
    private boolean acceptUnknownHubs;
    private Clock clock = Clock.systemUTC();
    private ReplayStore replays;
    private int maxFacts = DEFAULT_CAPACITY;
    private Client server;
    private Set<String> filter;
    private Ticker ticker = Ticker.systemTicker();
    private Duration maxStaleness = Duration.ofSeconds(60);
    private boolean stalenessWasLimited;
    private Duration silence = Duration.ofSeconds(10);

    private Builder() {}

    /** Sets the audience for calls that name none. */
    public Builder audience(String audience) {
      this.audience = Expect.audienceSetting(audience);
      return this;
    }

    /** Adds a hub to the allow-list. */
    public Builder trust(String hub) {
      trusted.add(Did.setting("the trusted hub", hub));
      return this;
    }

    /** Trusts every hub. Anyone can mint one, so the caller must then decide by its DID. */
    public Builder acceptUnknownHubs() {
      acceptUnknownHubs = true;
      return this;
    }

    /** Follows all of a server's records, on a connection of its own with the client's settings. */
    public Builder follow(Client server) {
      this.server = requireNonNull(server);
      filter = null;
      return this;
    }

    /**
     * Follows only these hubs and Passports, up to 1,000 of them. Any other hub is stale, so with
     * none every hub is.
     */
    public Builder follow(Client server, Collection<String> dids) {
      Set<String> distinct = Did.setting("the DID filter", dids);
      checkArgument(
          distinct.size() <= MAX_FILTER,
          "a DID filter takes up to 1,000 DIDs, not %s",
          distinct.size());
      follow(server);
      filter = distinct;
      return this;
    }

    /** Sets how long a follower may go without a heartbeat that counts; 60 seconds by default. */
    public Builder maxStaleness(Duration limit) {
      checkArgument(limit.compareTo(Duration.ZERO) > 0, "the staleness limit must be positive");
      maxStaleness = limit;
      stalenessWasLimited = true;
      return this;
    }

    /** Keeps accepting when cut off, a stolen key too until its delegation expires. */
    public Builder noStalenessLimit() {
      maxStaleness = null;
      stalenessWasLimited = false;
      return this;
    }

    /** Replaces the default store, which holds 1,000,000 nonces in memory. */
    public Builder replayStore(ReplayStore store) {
      replays = requireNonNull(store);
      return this;
    }

    /** Sets how many facts it holds, 1,000,000 by default. One more makes it stale for good. */
    public Builder maxFacts(int count) {
      checkArgument(count > 0, "the number of facts must be positive, not %s", count);
      maxFacts = count;
      return this;
    }

    /** Replaces the system's clock. */
    public Builder clock(Clock clock) {
      this.clock = requireNonNull(clock);
      return this;
    }

    /** Replaces the monotonic clock. */
    Builder ticker(Ticker ticker) {
      this.ticker = ticker;
      return this;
    }

    /** Sets how long a stream may be silent before it counts as broken. */
    Builder silence(Duration limit) {
      silence = limit;
      return this;
    }

    /** Makes the verifier, and starts its follower if it has one. */
    public LocalVerifier build() {
      checkState(
          server != null || !stalenessWasLimited, "a staleness limit needs a server to follow");
      var verifier = new LocalVerifier(this);
      if (verifier.follower != null) {
        verifier.follower.start();
      }
      return verifier;
    }
  }
}
