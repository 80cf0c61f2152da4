package hubkey;

import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.Test;

class VectorsTest {
  private static Path vectors(String name) {
    Path file = Path.of("../../../shared/vectors", name);
    assumeTrue(Files.exists(file), "the shared vectors are missing");
    return file;
  }

  private static List<String> dids(String name) throws IOException {
    JsonObject all = JsonParser.parseString(Files.readString(vectors(name))).getAsJsonObject();
    assertFalse(all.isEmpty());
    return List.copyOf(all.keySet());
  }

  @Test
  void conformanceCasesGetTheirVerdicts() throws IOException {
    Path folder = Path.of("../../tests/conformance");
    List<String> cases = Files.readAllLines(folder.resolve("cases.jsonl"));
    List<String> expected = Files.readAllLines(folder.resolve("expected.txt"));
    List<String> names = Files.readAllLines(folder.resolve("names.txt"));
    assertFalse(cases.isEmpty());
    for (int line = 0; line < cases.size(); line++) {
      assertEquals(expected.get(line), ConformanceTool.answer(cases.get(line)), names.get(line));
    }
  }

  @Test
  void publishedSignaturesVerifyUntilOneBitChanges() throws IOException {
    List<String> lines = Files.readAllLines(vectors("ed25519-sign-128.txt"));
    assertEquals(128, lines.size());
    for (String line : lines) {
      String[] hex = line.split(":");
      var key = new PublicKey(HexFormat.of().parseHex(hex[1]));
      byte[] message = HexFormat.of().parseHex(hex[2]);
      byte[] signature = HexFormat.of().parseHex(hex[3], 0, 128);
      assertTrue(key.verifies(message, signature));
      signature[message.length % 64] ^= 1;
      assertFalse(key.verifies(message, signature));
    }
  }

  @Test
  void onlyEd25519DidsAreRead() throws Exception {
    for (String did : dids("didkey-ed25519.json")) {
      assertEquals(32, Did.publicKey(did).length);
    }
    for (String did : dids("didkey-nist.json")) {
      var error = assertThrows(MalformedException.class, () -> Did.publicKey(did));
      assertTrue(error.getMessage().contains("a key of type P-"), error.getMessage());
    }
  }
}
