package hubkey;

import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.time.Instant;
import org.junit.jupiter.api.Test;

class ReplayStoreTest {
  private final ReplayStore store = ReplayStore.inMemory(2);

  private boolean spend(String hub, int nonce, long keepUntil, long now) throws NoVerdictException {
    byte[] bytes = new byte[16];
    bytes[15] = (byte) nonce;
    return store.spend(hub, bytes, Instant.ofEpochSecond(keepUntil), Instant.ofEpochSecond(now));
  }

  @Test
  void eachHubSpendsItsOwnNonces() throws Exception {
    assertTrue(spend("a", 1, 100, 0));
    assertTrue(spend("b", 1, 100, 0));
    assertFalse(spend("a", 1, 200, 99));
  }

  @Test
  void fullStoreRefusesUntilSomeNonceExpires() throws Exception {
    assertTrue(spend("a", 1, 200, 0));
    assertTrue(spend("a", 2, 100, 0));
    assertThrows(NoVerdictException.class, () -> spend("a", 3, 300, 99));
    assertTrue(spend("a", 3, 300, 100));
    assertFalse(spend("a", 1, 200, 100));
  }

  @Test
  void clockSetBackDoesNotReviveForgottenNonce() throws Exception {
    assertTrue(spend("a", 1, 100, 0));
    assertTrue(spend("a", 2, 9_100, 9_000));
    assertThrows(NoVerdictException.class, () -> spend("a", 1, 100, 50));
    assertTrue(spend("a", 3, 170, 50));
  }
}
