package hubkey;

import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_STALE;

import com.google.common.base.Ticker;
import com.google.protobuf.ByteString;
import com.google.protobuf.CodedOutputStream;
import hubkey.v1.DelegationReport;
import hubkey.v1.Envelope;
import hubkey.v1.ReportDelegationsRequest;
import hubkey.v1.ReportDelegationsResponse;
import java.time.Clock;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;

/** The delegations that a follower has in use, and what its server last said of each. */
final class Clearances {
  private static final int CAPACITY = 10_000;
  private static final int MAX_BATCH = 1_000;
  private static final int MAX_BATCH_BYTES = 512 << 10;
  private static final long CLEARED_FOR = TimeUnit.SECONDS.toNanos(60);
  private static final long UNUSED_FOR = TimeUnit.HOURS.toNanos(24);

  /** Repeats are looked for this often, so that those due close together share a call. */
  private static final long SWEEP_MS = 1_000;

  private final Clock clock;
  private final Ticker ticker;

  /** By ID, which a sender cannot change as he can an envelope's bytes. Least recent first. */
  private final Map<ByteString, Entry> entries = new LinkedHashMap<>(16, 0.75f, true);

  /** Its times are the ticker's. */
  private static final class Entry {
    final Envelope envelope;
    final long expiresAt;
    long usedAt;
    long dueAt;

    /** Null until the server has answered. */
    DelegationReport report;

    /** When the call that brought the report was sent. */
    long askedAt;

    Entry(Authenticator.Delegate delegate, long now) {
      envelope = delegate.envelope();
      expiresAt = delegate.delegation().getExpiresAt();
      dueAt = now;
    }
  }

  /** The delegations for one call. They stay due until it is answered. */
  record Batch(List<Entry> entries, long takenAt) {
    ReportDelegationsRequest request() {
      ReportDelegationsRequest.Builder request = ReportDelegationsRequest.newBuilder();
      entries.forEach(entry -> request.addDelegations(entry.envelope));
      return request.build();
    }
  }

  Clearances(Clock clock, Ticker ticker) {
    this.clock = clock;
    this.ticker = ticker;
  }

  /** Notes that a delegation is in use, and applies the last report on it. It never waits. */
  synchronized void check(Authenticator.Delegate delegate, boolean reportFirst)
      throws RefusedException {
    long now = ticker.read();
    Entry entry = entries.get(delegate.id());
    if (entry == null) {
      entry = new Entry(delegate, now);
      entries.put(delegate.id(), entry);
      if (entries.size() > CAPACITY) {
        entries.remove(entries.keySet().iterator().next());
      }
      notifyAll();
    }
    entry.usedAt = now;
    DelegationReport report = entry.report;
    if (report != null && report.getReason() != REASON_ACCEPTED) {
      throw new RefusedException(
          report.getReason() == REASON_KEY_REVOKED ? REASON_KEY_REVOKED : REASON_STALE,
          Text.printable(report.getDetail()));
    }
    if (reportFirst && (report == null || now - entry.askedAt > CLEARED_FOR)) {
      if (entry.dueAt - now > 0) {
        entry.dueAt = now;
        notifyAll();
      }
      throw new RefusedException(
          REASON_STALE, "the followed server has yet to clear this delegation; it is being asked");
    }
  }

  /** Waits until some delegations are due. One call is under way at a time. */
  synchronized Batch awaitDue() throws InterruptedException {
    Batch batch = due();
    while (batch.entries().isEmpty()) {
      wait(SWEEP_MS);
      batch = due();
    }
    return batch;
  }

  /** As many due delegations as fit in a call, the longest due first. */
  synchronized Batch due() {
    long now = ticker.read();
    long seconds = clock.instant().getEpochSecond();
    // Stored messages are judged after their delegation has expired, and need its report too.
    entries
        .values()
        .removeIf(
            entry ->
                now - entry.usedAt >= UNUSED_FOR
                    || (seconds >= entry.expiresAt
                        && entry.report != null
                        && now - entry.usedAt > CLEARED_FOR));
    List<Entry> due =
        entries.values().stream()
            .filter(entry -> now - entry.dueAt >= 0)
            .sorted(Comparator.comparingLong(entry -> entry.dueAt - now))
            .limit(MAX_BATCH)
            .toList();
    var taken = new ArrayList<Entry>();
    int bytes = 0;
    for (Entry entry : due) {
      bytes +=
          CodedOutputStream.computeMessageSize(
              ReportDelegationsRequest.DELEGATIONS_FIELD_NUMBER, entry.envelope);
      if (bytes > MAX_BATCH_BYTES) {
        break;
      }
      taken.add(entry);
    }
    return new Batch(taken, now);
  }

  synchronized void settle(Batch batch, ReportDelegationsResponse response)
      throws MalformedException {
    int count = batch.entries().size();
    if (response.getReportsCount() != count) {
      throw new MalformedException(
          response.getReportsCount() + " reports came for " + count + " delegations");
    }
    long again = Math.max(1, Integer.toUnsignedLong(response.getAgainInSeconds()));
    long dueAt = ticker.read() + TimeUnit.SECONDS.toNanos(again);
    for (int at = 0; at < count; at++) {
      Entry entry = batch.entries().get(at);
      entry.report = response.getReports(at);
      entry.askedAt = batch.takenAt();
      entry.dueAt = dueAt;
    }
  }
}
