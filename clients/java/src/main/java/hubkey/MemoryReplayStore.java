package hubkey;

import static com.google.common.base.Preconditions.checkArgument;

import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.TreeMap;

/** A bounded replay store that never forgets a live nonce. */
final class MemoryReplayStore implements ReplayStore {
  private final int capacity;
  private final Set<Key> spent = new HashSet<>();
  private final TreeMap<Instant, List<Key>> byExpiry = new TreeMap<>();
  private Instant forgottenUntil = Instant.MIN;

  /** Comparable, so that the hash table stays fast when a sender picks colliding nonces. */
  private record Key(String hub, long high, long low) implements Comparable<Key> {
    private static final Comparator<Key> ORDER =
        Comparator.comparingLong(Key::high).thenComparingLong(Key::low).thenComparing(Key::hub);

    @Override
    public int compareTo(Key other) {
      return ORDER.compare(this, other);
    }
  }

  MemoryReplayStore(int capacity) {
    checkArgument(capacity > 0, "a replay store's capacity must be positive, not %s", capacity);
    this.capacity = capacity;
  }

  @Override
  public synchronized boolean spend(String hub, byte[] nonce, Instant keepUntil, Instant now)
      throws NoVerdictException {
    checkArgument(nonce.length == 16, "a nonce has 16 bytes, not %s", nonce.length);
    while (!byExpiry.isEmpty() && !byExpiry.firstKey().isAfter(now)) {
      forgottenUntil = byExpiry.firstKey();
      byExpiry.remove(forgottenUntil).forEach(spent::remove);
    }
    ByteBuffer halves = ByteBuffer.wrap(nonce);
    var key = new Key(hub, halves.getLong(), halves.getLong());
    if (spent.contains(key)) {
      return false;
    }
    // The clock was set back, or another thread read it later and got here first.
    if (!keepUntil.isAfter(forgottenUntil)) {
      throw new NoVerdictException(
          "the replay store has already forgotten the nonces that ran out by " + forgottenUntil);
    }
    if (spent.size() >= capacity) {
      throw new NoVerdictException("the replay store is full at " + capacity + " live nonces");
    }
    spent.add(key);
    byExpiry.computeIfAbsent(keepUntil, unused -> new ArrayList<>()).add(key);
    return true;
  }
}
