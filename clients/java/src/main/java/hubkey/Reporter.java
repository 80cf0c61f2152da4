package hubkey;

import hubkey.internal.Log;
import hubkey.v1.WitnessServiceGrpc;
import io.grpc.Status;
import java.util.Optional;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;

/** Hands a follower's delegations to its server on a thread of its own. */
final class Reporter {
  private final Transport transport;
  private final Clearances clearances;
  private final Consumer<String> onEnd;
  private final Thread thread = new Thread(this::run, "hubkey-reporter");

  /** Has a permit if a stream was opened since the last call began. */
  private final Semaphore newStream = new Semaphore(0);

  private volatile String trouble;
  private boolean warnedOfOldServer;
  private int failures;

  Reporter(Transport transport, Clearances clearances, Consumer<String> onEnd) {
    this.transport = transport;
    this.clearances = clearances;
    this.onEnd = onEnd;
  }

  void start() {
    thread.setDaemon(true);
    thread.start();
  }

  void close() {
    thread.interrupt();
  }

  /** Says that a stream was opened, perhaps to a server that has been upgraded. */
  void resume() {
    newStream.drainPermits();
    newStream.release();
  }

  /** Why the last call failed, if it did. */
  Optional<String> trouble() {
    return Optional.ofNullable(trouble);
  }

  private void run() {
    try {
      while (true) {
        report(clearances.awaitDue());
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    } finally {
      onEnd.accept("the follower's reporting thread has ended");
    }
  }

  private void report(Clearances.Batch batch) throws InterruptedException {
    newStream.drainPermits();
    try {
      clearances.settle(
          batch, transport.call(WitnessServiceGrpc.getReportDelegationsMethod(), batch.request()));
      trouble = null;
      failures = 0;
    } catch (CallException e) {
      if (e.code() == Status.Code.UNIMPLEMENTED) {
        awaitUpgrade();
      } else {
        backOff(e.getMessage());
      }
    } catch (MalformedException e) {
      backOff(e.getMessage());
    }
  }

  private void awaitUpgrade() throws InterruptedException {
    trouble = transport + " takes no reports, so it asks no witnesses for this follower";
    if (!warnedOfOldServer) {
      warnedOfOldServer = true;
      Log.warn(trouble + "; upgrade it");
    }
    newStream.acquire();
  }

  private void backOff(String why) throws InterruptedException {
    // Closing cancels the call under way, which is no news.
    if (Thread.interrupted()) {
      throw new InterruptedException();
    }
    trouble = "cannot report delegations to " + transport + ": " + why;
    Log.failure(failures, trouble);
    Thread.sleep(Backoff.pauseMillis(failures++));
  }
}
