package hubkey;

import static hubkey.v1.Reason.REASON_KEY_REVOKED;

import com.google.protobuf.ByteString;
import hubkey.v1.Delegation;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;

/**
 * The part of one DID's chain that verdicts depend on. Every update is a maximum, a minimum or a
 * union, so order and duplicates cannot matter.
 */
final class Standing {
  private final Map<String, Long> keyEnds = new HashMap<>();
  private final Map<ByteString, Fact.Ownership> ownerships = new HashMap<>();
  private final Set<ByteString> withdrawn = sortedIds();

  /** The IDs of the facts held, so that a server's dropping one of them leaves no gap. */
  private final Set<ByteString> held = new HashSet<>();

  /** The IDs of records that a server dropped. The empty ID is never made up for. */
  private final Set<ByteString> missing = sortedIds();

  private long noticeSerial;

  void apply(Fact fact) {
    missing.remove(fact.id());
    if (fact instanceof Fact.Notice notice) {
      noticeSerial = Math.max(noticeSerial, notice.serial());
    } else if (fact instanceof Fact.KeyEnd end) {
      keyEnds.merge(end.key(), end.endsAt(), Math::min);
    } else if (fact instanceof Fact.Ownership ownership) {
      ownerships.put(ownership.id(), ownership);
    } else if (fact instanceof Fact.Withdrawn withdrawal) {
      withdrawn.add(withdrawal.claim());
    }
    held.add(fact.id());
  }

  void noteDropped(ByteString id) {
    if (!held.contains(id)) {
      missing.add(id);
    }
  }

  /** Whether the record is held or awaited, so that applying or dropping it takes no room. */
  boolean knowsOf(ByteString id) {
    return held.contains(id) || missing.contains(id);
  }

  /** How many facts it holds or awaits, as a measure of its memory. */
  int size() {
    return held.size() + missing.size();
  }

  boolean hasGap() {
    return !missing.isEmpty();
  }

  boolean hasWithdrawn(ByteString claim) {
    return withdrawn.contains(claim);
  }

  /** The ownership claims that have not expired, and that the hub has not withdrawn. */
  List<Fact.Ownership> ownerships(long now) {
    return ownerships.values().stream()
        .filter(claim -> claim.expiresAt() == 0 || now < claim.expiresAt())
        .filter(claim -> !hasWithdrawn(claim.id()))
        .toList();
  }

  void checkUnrevoked(Delegation delegation, long now) throws RefusedException {
    if (delegation.getSerial() <= noticeSerial) {
      throw new RefusedException(
          REASON_KEY_REVOKED,
          noticeSerial == Fields.MAX_SERIAL
              ? "the owner has closed the hub"
              : "a compromise notice with serial %s voids the delegation with serial %s"
                  .formatted(noticeSerial, delegation.getSerial()));
    }
    String key = delegation.getDelegatedTo();
    Long endsAt = keyEnds.get(key);
    if (endsAt != null && now >= endsAt) {
      throw new RefusedException(
          REASON_KEY_REVOKED,
          endsAt == Fact.KeyEnd.COMPROMISED
              ? key + " is revoked as compromised"
              : key + " was retired at " + endsAt + "; the time is " + now);
    }
  }

  /** For IDs that others choose freely, and could make collide in a hash table. */
  private static Set<ByteString> sortedIds() {
    return new TreeSet<>(ByteString.unsignedLexicographicalComparator());
  }
}
