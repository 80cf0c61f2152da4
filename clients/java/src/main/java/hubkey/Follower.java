package hubkey;

import hubkey.v1.RecordServiceGrpc;
import hubkey.v1.WatchRequest;
import hubkey.v1.WatchResponse;
import io.grpc.Status;
import io.grpc.StatusException;
import java.lang.System.Logger.Level;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/** Reads Watch from one server on a thread of its own, and reconnects from its last cursor. */
final class Follower {
  private static final System.Logger LOG = System.getLogger("hubkey");
  private static final long FIRST_PAUSE_MS = 50;
  private static final long LONGEST_PAUSE_MS = 5_000;

  private final Client client;
  private final Knowledge knowledge;
  private final Freshness freshness;
  private final Duration silence;
  private final WatchRequest.Builder request;
  private final Thread thread = new Thread(this::run, "hubkey-follower");
  private volatile boolean closed;
  private int failures;

  Follower(
      Client client, Set<String> dids, Knowledge knowledge, Freshness freshness, Duration silence) {
    this.client = client;
    this.knowledge = knowledge;
    this.freshness = freshness;
    this.silence = silence;
    this.request = WatchRequest.newBuilder().addAllDids(dids);
  }

  void start() {
    thread.setDaemon(true);
    thread.start();
  }

  void close() {
    closed = true;
    freshness.close();
    thread.interrupt();
  }

  /** Doubles up to five seconds, cut by up to half so that clients do not return in step. */
  static long pauseMillis(int failures) {
    long full = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS << Math.min(failures, 16));
    return ThreadLocalRandom.current().nextLong(full / 2, full + 1);
  }

  private void run() {
    try {
      while (!closed) {
        String why = readUntilBroken();
        freshness.noteTrouble(why);
        Level level = failures == 0 && !closed ? Level.WARNING : Level.DEBUG;
        LOG.log(level, "cannot follow {0}, and will try again: {1}", client, why);
        Thread.sleep(pauseMillis(failures++));
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      // With the staleness limit off, nothing else would show that news has stopped for good.
      freshness.close();
    }
  }

  /** Returns why the stream ended. */
  private String readUntilBroken() throws InterruptedException {
    var call = RecordServiceGrpc.newBlockingV2Stub(client.channel()).watch(request.build());
    try {
      WatchResponse response;
      while ((response = call.read(silence.toMillis(), TimeUnit.MILLISECONDS)) != null) {
        apply(response);
      }
      return "the server ended the stream";
    } catch (TimeoutException e) {
      client.reconnect();
      return "the server was silent for " + silence.toMillis() + " ms";
    } catch (StatusException e) {
      return CallException.describe(Status.fromThrowable(e));
    } finally {
      call.cancel("the follower has stopped reading", null);
    }
  }

  private void apply(WatchResponse response) {
    response.getRecordsList().forEach(record -> Fact.of(record).ifPresent(knowledge::add));
    response.getDroppedList().forEach(knowledge::noteDropped);
    if (response.hasHeartbeat()) {
      freshness.hear(response.getHeartbeat());
      failures = 0;
    }
    if (!response.getCursor().isEmpty() || response.getRestarted()) {
      request.setCursor(response.getCursor());
    }
  }
}
