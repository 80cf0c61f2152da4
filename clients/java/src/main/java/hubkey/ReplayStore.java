package hubkey;

import java.time.Instant;

/**
 * Remembers the nonces of accepted messages. Supply a shared one where several processes serve the
 * same audience, or where a replay must fail across a restart.
 */
@FunctionalInterface
public interface ReplayStore {
  /**
   * Records a nonce, atomically and from any thread, and returns whether it was unspent.
   *
   * @param hub with {@code nonce}, the key
   * @param nonce 16 bytes
   * @param keepUntil when the message counts as expired; the entry must not go earlier
   * @param now the verifier's time
   * @throws NoVerdictException if the store is full or down, or cannot tell
   */
  boolean spend(String hub, byte[] nonce, Instant keepUntil, Instant now) throws NoVerdictException;

  /** Returns a store for this process alone, which gives no verdict while it is full. */
  static ReplayStore inMemory(int capacity) {
    return new MemoryReplayStore(capacity);
  }
}
