package hubkey;

import com.google.protobuf.ByteString;
import java.time.Instant;
import java.util.Collection;
import java.util.HexFormat;
import java.util.List;

/** The facts about an accepted message. Only verification makes one. */
public final class VerifiedMessage implements Verdict {
  private final String hub;
  private final String key;
  private final List<String> privileges;
  private final long delegationExpiresAt;
  private final ByteString id;
  private final List<String> owners;

  VerifiedMessage(
      String hub,
      String key,
      List<String> privileges,
      long delegationExpiresAt,
      ByteString id,
      Collection<String> owners) {
    this.hub = hub;
    this.key = key;
    this.privileges = List.copyOf(privileges);
    this.delegationExpiresAt = delegationExpiresAt;
    this.id = id;
    this.owners = List.copyOf(owners);
  }

  /** Returns the DID of the hub that sent it. */
  public String hub() {
    return hub;
  }

  /** Returns the DID of the operational key that signed it. */
  public String key() {
    return key;
  }

  /** Returns all that the key's delegation grants. */
  public List<String> privileges() {
    return privileges;
  }

  /** Returns when that delegation runs out. */
  public Instant delegationExpiresAt() {
    return Instant.ofEpochSecond(delegationExpiresAt);
  }

  /** Returns the message's ID, in lower-case hex. */
  public String id() {
    return HexFormat.of().formatHex(id.toByteArray());
  }

  /** Returns the Passports that are confirmed owners of the hub. */
  public List<String> owners() {
    return owners;
  }

  @Override
  public VerifiedMessage orThrow() {
    return this;
  }

  @Override
  public String toString() {
    return "VerifiedMessage[hub=" + hub + ", id=" + id() + "]";
  }
}
