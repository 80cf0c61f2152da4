package hubkey;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AddressTest {
  private static final String PIN = "#sha256=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8";

  @ParameterizedTest
  @CsvSource({
    "127.0.0.1:7420, http://127.0.0.1:7420",
    "' HTTP://LocalHost:1/ ', http://localhost:1",
    "hub.example, https://hub.example:443",
    "my_hub:7420, https://my_hub:7420",
    "http://[::1], http://[::1]:80",
    "[::1]:7420" + PIN + ", https://[::1]:7420" + PIN
  })
  void addressesTakeOneSpelling(String typed, String canonical) {
    assertEquals(canonical, Address.parse(typed).toString());
  }

  @ParameterizedTest
  @CsvSource({
    "http://hub.example:7420, loopback only",
    "http://localhost.hub.example, loopback only",
    "http://127.0.0.1.hub.example, loopback only",
    "https://hub.example#sha256=AAEC, whole invite",
    "https://hub.example#, whole invite",
    "http://127.0.0.1" + PIN + ", plaintext",
    "https://hub.example/rpc, no path",
    "https://hub.example:65536, port",
    "https:///, no host",
    "https://user:secret@hub.example, no user name",
    "ftp://hub.example, scheme"
  })
  void unsafeOrDamagedAddressesNameTheirFault(String typed, String cause) {
    String error =
        assertThrows(IllegalArgumentException.class, () -> Address.parse(typed)).getMessage();
    assertTrue(error.contains(cause) && !error.contains("secret"), error);
  }
}
