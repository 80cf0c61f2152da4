package hubkey;

import static hubkey.Scene.BODY;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import hubkey.http.HttpBinding;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class HttpBindingTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "/a%2fb/%7e | x=1+2&y=%c3%a9 | /a%2Fb/%7E?x=1+2&y=%C3%A9",
        "/café | q='a b'&r=[1] | /caf%C3%A9?q=%27a%20b%27&r=%5B1%5D",
        "/100% | \"\" | /100%25",
        "/%a%%41 | %4 | /%25a%25%41?%254",
        "//a//b/ | x=? | //a//b/?x=?",
        "\"\" | | /"
      })
  void targetsTakeTheSpecifiedSpelling(String path, String query, String target) {
    assertEquals(target, HttpBinding.target(path, query));
  }

  @Test
  void messageHasFourLines() {
    assertEquals(
        "hubkey-http-v1\nPOST\n/a?b\n"
            + "2cf24dba5fb0a30e26e83b2ac5b9e29e1b161e5c1fa7425e73043362938b9824",
        new String(HttpBinding.message("POST", "/a", "b", BODY), UTF_8));
  }

  @ParameterizedTest
  @CsvSource({"'GET\n/b', /a", "'', /a", "GET, /a?b"})
  void ambiguousRequestsAreNotBound(String method, String path) {
    assertThrows(IllegalArgumentException.class, () -> HttpBinding.message(method, path, "", BODY));
  }
}
