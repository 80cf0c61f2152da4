package hubkey;

import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_REPLAYED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.redis.RedisReplayStore;
import java.time.Instant;
import java.util.HexFormat;
import java.util.Set;
import org.junit.jupiter.api.Test;

class RedisTest {
  @Test
  void verifiersThatShareRedisAcceptEachProofOnce() throws Exception {
    var scene = new Scene();
    try (var redis = new Redis()) {
      var one = scene.verifier().replayStore(new RedisReplayStore(redis.client)).build();
      var other = scene.verifier().replayStore(new RedisReplayStore(redis.client)).build();
      String proof = scene.proof();
      assertEquals(REASON_ACCEPTED, Scene.reason(one, proof, FROM_HUB));
      assertEquals(REASON_REPLAYED, Scene.reason(other, proof, FROM_HUB));
      assertEquals(REASON_ACCEPTED, scene.ask(other, FROM_HUB));
    }
  }

  @Test
  void keyHasTheCommonLayoutAndOutlivesItsMessage() throws Exception {
    String hex = "000102030405060708090a0b0c0d0eff";
    byte[] nonce = HexFormat.of().parseHex(hex);
    Instant now = Instant.ofEpochSecond(1_000);
    try (var redis = new Redis()) {
      var store = new RedisReplayStore(redis.client);
      assertTrue(store.spend(HUB.did, nonce, now.plusSeconds(500), now));
      assertFalse(store.spend(HUB.did, nonce, now, now));
      assertTrue(new RedisReplayStore(redis.client, "shop:").spend(HUB.did, nonce, now, now));
      String key = "hubkey:nonce:" + HUB.did + ":" + hex;
      assertEquals(Set.of(key, "shop:" + HUB.did + ":" + hex), redis.client.keys("*"));
      long left = redis.client.ttl(key);
      assertTrue(left > 500 && left <= 560, left + " seconds");
    }
  }
}
