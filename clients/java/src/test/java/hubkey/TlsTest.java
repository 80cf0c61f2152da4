package hubkey;

import static hubkey.Scene.FROM_HUB;
import static hubkey.v1.Reason.REASON_MALFORMED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import hubkey.v1.Reason;
import hubkey.v1.VerifyResponse;
import io.grpc.TlsServerCredentials;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Against a server whose certificate names another host, and which wants one from the client. */
class TlsTest {
  @TempDir static Path folder;

  private static ScriptedServer server;
  private static Path certificate;
  private static Path key;
  private static String invite;

  @BeforeAll
  static void start() throws Exception {
    Path file = folder.resolve("store.p12");
    String options = "-genkeypair -keyalg EC -alias a -dname CN=elsewhere -storepass unused";
    var command = new ArrayList<>(List.of(System.getProperty("java.home") + "/bin/keytool"));
    command.addAll(List.of(options.split(" ")));
    command.addAll(List.of("-keystore", file.toString()));
    assertEquals(0, new ProcessBuilder(command).start().waitFor());
    KeyStore store = KeyStore.getInstance(file.toFile(), "unused".toCharArray());
    Certificate own = store.getCertificate("a");
    certificate = pem("CERTIFICATE", own.getEncoded());
    key = pem("PRIVATE KEY", store.getKey("a", "unused".toCharArray()).getEncoded());
    server =
        new ScriptedServer(
            TlsServerCredentials.newBuilder()
                .keyManager(certificate.toFile(), key.toFile())
                .trustManager(certificate.toFile())
                .clientAuth(TlsServerCredentials.ClientAuth.REQUIRE)
                .build());
    server.answer(VerifyResponse.newBuilder().setReason(REASON_MALFORMED));
    byte[] pin = Sha256.of(own.getPublicKey().getEncoded()).toByteArray();
    invite = server.url + "#sha256=" + Base64Url.encode(pin);
  }

  @AfterAll
  static void stop() {
    server.close();
  }

  private static Path pem(String label, byte[] der) throws IOException {
    String text = Base64.getMimeEncoder().encodeToString(der);
    return Files.writeString(
        folder.resolve(label),
        "-----BEGIN " + label + "-----\n" + text + "\n-----END " + label + "-----\n");
  }

  private static Reason ask(Client.Builder builder) throws NoVerdictException {
    try (Client client = builder.timeout(Hubkeyd.PATIENCE).build()) {
      return Scene.reason(client, "", FROM_HUB);
    }
  }

  @Test
  void pinDecidesWhateverTheName() throws Exception {
    assertEquals(REASON_MALFORMED, ask(Client.builder(invite).identity(certificate, key)));
  }

  @Test
  void caFileStillNeedsTheRightName() throws Exception {
    var builder = Client.builder("https://" + server.url).caFile(certificate);
    assertThrows(NoVerdictException.class, () -> ask(builder.identity(certificate, key)));
  }

  @Test
  void withoutClientCertificateThereIsNoVerdict() {
    assertThrows(NoVerdictException.class, () -> ask(Client.builder(invite)));
  }
}
