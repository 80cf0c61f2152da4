package hubkey;

import com.google.protobuf.ByteString;
import hubkey.v1.DroppedRecord;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;

/** The facts that a verifier holds, and where it may lack some. Callers lock it to read. */
final class Knowledge {
  private static final Standing UNKNOWN = new Standing();

  private final Map<String, Standing> standings = new HashMap<>();
  private final int capacity;
  private final Set<String> filter;
  private int size;

  /** Why no hub can be judged any more, or null. */
  private String loss;

  /** A null filter lets every DID in. */
  Knowledge(int capacity, Set<String> filter) {
    this.capacity = capacity;
    this.filter = filter;
  }

  /** Returns whether the fact was taken in. */
  synchronized boolean add(Fact fact) {
    return update(fact.did(), fact.id(), standing -> standing.apply(fact));
  }

  synchronized void noteDropped(DroppedRecord dropped) {
    if (!Did.isValid(dropped.getDid())) {
      loss = "the server dropped a record without saying whose";
      return;
    }
    boolean named = dropped.getRecordId().size() == Sha256.SIZE;
    ByteString id = named ? dropped.getRecordId() : ByteString.EMPTY;
    update(dropped.getDid(), id, standing -> standing.noteDropped(id));
  }

  /** The DIDs to ask a server for; none if all are wanted. */
  Set<String> filter() {
    return filter == null ? Set.of() : filter;
  }

  boolean followsNone() {
    return filter != null && filter.isEmpty();
  }

  synchronized Optional<String> loss() {
    return Optional.ofNullable(loss);
  }

  Standing standing(String did) {
    return standings.getOrDefault(did, UNKNOWN);
  }

  /** Why this DID's chain may lack a record that ends a key or a claim, if that is so. */
  Optional<String> gap(String did) {
    if (loss != null) {
      return Optional.of(loss);
    }
    if (!follows(did)) {
      return Optional.of(did + " is outside this verifier's DID filter");
    }
    return standing(did).hasGap()
        ? Optional.of("the server had to drop a record of " + did)
        : Optional.empty();
  }

  private boolean follows(String did) {
    return filter == null || filter.contains(did);
  }

  private boolean update(String did, ByteString id, Consumer<Standing> change) {
    if (!follows(did)) {
      return false;
    }
    if (size >= capacity && !standing(did).knowsOf(id)) {
      loss = "this verifier is full at " + capacity + " facts, and had to turn one away";
      return false;
    }
    Standing standing = standings.computeIfAbsent(did, unused -> new Standing());
    size -= standing.size();
    change.accept(standing);
    size += standing.size();
    return true;
  }
}
