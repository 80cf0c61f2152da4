package hubkey.redis;

import static java.util.Objects.requireNonNull;

import hubkey.NoVerdictException;
import hubkey.ReplayStore;
import java.time.Instant;
import java.util.HexFormat;
import redis.clients.jedis.UnifiedJedis;
import redis.clients.jedis.exceptions.JedisException;
import redis.clients.jedis.params.SetParams;

/**
 * A replay store that processes in any of the SDKs' languages can share. Redis must not evict its
 * keys or lose them in a restart, or a replay passes.
 */
public final class RedisReplayStore implements ReplayStore {
  /** Seconds for which a nonce outlives its message, since the verifiers' clocks differ. */
  private static final long MARGIN = 60;

  private final UnifiedJedis redis;
  private final String prefix;

  /** Keeps nonces under {@code hubkey:nonce:}. The client must be pooled, and is left open. */
  public RedisReplayStore(UnifiedJedis redis) {
    this(redis, "hubkey:nonce:");
  }

  /** Keeps nonces under another prefix. Only verifiers with the same prefix share them. */
  public RedisReplayStore(UnifiedJedis redis, String prefix) {
    this.redis = requireNonNull(redis, "the Redis client is unset");
    this.prefix = requireNonNull(prefix, "the key prefix is unset");
  }

  @Override
  public boolean spend(String hub, byte[] nonce, Instant keepUntil, Instant now)
      throws NoVerdictException {
    String key = prefix + hub + ":" + HexFormat.of().formatHex(nonce);
    long seconds = Math.max(1, keepUntil.getEpochSecond() - now.getEpochSecond()) + MARGIN;
    try {
      return "OK".equals(redis.set(key, "1", SetParams.setParams().nx().ex(seconds)));
    } catch (JedisException e) {
      throw new NoVerdictException("the Redis replay store failed: " + e.getMessage(), e);
    }
  }
}
