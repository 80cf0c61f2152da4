package hubkey;

import com.google.common.base.Stopwatch;
import com.google.common.base.Ticker;
import hubkey.internal.Log;
import hubkey.v1.Heartbeat;
import hubkey.v1.Reason;
import hubkey.v1.RecordServiceGrpc;
import hubkey.v1.WatchRequest;
import hubkey.v1.WatchResponse;
import io.grpc.Status;
import io.grpc.StatusException;
import java.time.Clock;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Reads Watch from one server on a thread of its own, and reconnects from its last cursor. */
final class Follower {
  /** Lag is measured between two clocks, which drift apart. */
  private static final Duration STREAM_LIFETIME = Duration.ofHours(1);

  /** Only a stream that lasts ends the backoff, or one heartbeat for each connection would. */
  private static final Duration SOUND_AFTER = Duration.ofSeconds(1);

  private final Transport transport;
  private final Knowledge knowledge;
  private final Freshness freshness;
  private final Clearances clearances;
  private final Reporter reporter;
  private final Ticker ticker;
  private final Duration silence;
  private final WatchRequest.Builder request;
  private final Thread thread = new Thread(this::run, "hubkey-follower");
  private volatile boolean closed;
  private int failures;

  /** Takes the transport over, and closes it in the end. */
  Follower(
      Transport transport,
      Knowledge knowledge,
      Clock clock,
      Ticker ticker,
      Duration maxStaleness,
      Duration silence) {
    this.transport = transport;
    this.knowledge = knowledge;
    this.ticker = ticker;
    this.silence = silence;
    freshness = new Freshness(clock, maxStaleness);
    clearances = new Clearances(clock, ticker);
    reporter = new Reporter(transport, clearances, this::fail);
    request =
        WatchRequest.newBuilder().addAllDids(knowledge.filter()).setReports(transport.hasToken());
  }

  void start() {
    if (knowledge.followsNone()) {
      // On the wire an empty filter would mean every DID.
      fail("the DID filter is empty, so this verifier follows no hub");
      return;
    }
    thread.setDaemon(true);
    thread.start();
    if (transport.hasToken()) {
      reporter.start();
    } else {
      Log.warn(
          "the follower's client has no token, so its server asks no witness about the hubs that"
              + " it meets");
    }
  }

  void close() {
    stop("this verifier is closed, and follows its server no more");
  }

  void awaitCaughtUp(Duration timeout) throws InterruptedException, NoVerdictException {
    if (!knowledge.followsNone()) {
      freshness.awaitCaughtUp(timeout);
    }
  }

  Freshness.Doubt doubt(String hub) {
    return freshness.doubt(hub);
  }

  /** Has the delegation reported, and refuses it if the server's last word on it says so. */
  void checkCleared(Authenticator.Authentic authentic, boolean reportFirst)
      throws RefusedException {
    if (transport.hasToken()) {
      clearances.check(authentic.delegate(), reportFirst);
    } else if (reportFirst) {
      throw new RefusedException(
          Reason.REASON_STALE, "the followed server wants reports, and those need a token");
    }
  }

  FollowerState state() {
    FollowerState heard = freshness.state();
    Optional<String> loss = knowledge.loss();
    return new FollowerState(
        heard.ready() && loss.isEmpty(),
        heard.lastFresh(),
        loss.or(heard::lastError).or(reporter::trouble));
  }

  private void fail(String why) {
    if (!closed) {
      Log.warn(why + "; every hub is stale");
    }
    stop(why);
  }

  private void stop(String why) {
    closed = true;
    freshness.end(why);
    thread.interrupt();
    reporter.close();
    transport.close();
  }

  private void run() {
    try {
      while (!closed) {
        Optional<String> broken = readStream();
        if (broken.isPresent() && !closed) {
          freshness.noteTrouble(broken.get());
          Log.failure(
              failures, "cannot follow " + transport + ", and will try again: " + broken.get());
          Thread.sleep(Backoff.pauseMillis(failures++));
        }
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      // With the staleness limit off, nothing else would show that news has stopped for good.
      fail("the follower's thread has ended");
    }
  }

  /** Returns why the stream broke, or nothing if it has served its time. */
  private Optional<String> readStream() throws InterruptedException {
    Stopwatch age = Stopwatch.createStarted(ticker);
    var call = RecordServiceGrpc.newBlockingV2Stub(transport).watch(request.build());
    try {
      for (boolean first = true; age.elapsed().compareTo(STREAM_LIFETIME) < 0; first = false) {
        WatchResponse response = call.read(silence.toMillis(), TimeUnit.MILLISECONDS);
        if (response == null) {
          return Optional.of("the server ended the stream");
        }
        if (first) {
          reporter.resume();
        }
        apply(response);
        if (response.hasHeartbeat()) {
          Duration lag = lag(response.getHeartbeat(), age.elapsed());
          freshness.hear(response.getHeartbeat(), lag);
          if (freshness.isTooLate(lag)) {
            transport.reconnect();
            return Optional.of("a heartbeat came " + lag.toMillis() + " ms late");
          }
          if (age.elapsed().compareTo(SOUND_AFTER) >= 0) {
            failures = 0;
          }
        }
      }
      return Optional.empty();
    } catch (TimeoutException e) {
      transport.reconnect();
      return Optional.of("the server was silent for " + silence.toMillis() + " ms");
    } catch (StatusException e) {
      return Optional.of(CallException.describe(Status.fromThrowable(e)));
    } finally {
      call.cancel("the follower has stopped reading", null);
    }
  }

  private void apply(WatchResponse response) {
    response.getRecordsList().forEach(record -> Fact.of(record).ifPresent(knowledge::add));
    response.getDroppedList().forEach(knowledge::noteDropped);
    if (!response.getCursor().isEmpty() || response.getRestarted()) {
      request.setCursor(response.getCursor());
    }
  }

  /** How long ago a heartbeat was sent, at most. A server of the first release does not say. */
  private static Duration lag(Heartbeat heartbeat, Duration streamAge) {
    long sent = heartbeat.getElapsedMs();
    return heartbeat.hasElapsedMs() && Long.compareUnsigned(sent, streamAge.toMillis()) < 0
        ? streamAge.minusMillis(sent)
        : Duration.ZERO;
  }
}
