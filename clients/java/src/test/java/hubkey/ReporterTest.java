package hubkey;

import static hubkey.Scene.ANY_HUB;
import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_STALE;
import static hubkey.v1.Reason.REASON_UNTRUSTED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.v1.Heartbeat;
import hubkey.v1.WatchResponse;
import io.grpc.Status;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class ReporterTest {
  private final Scene scene = new Scene();
  private final TestTicker ticker = new TestTicker();
  private ScriptedServer server;
  private ScriptedServer.Watch watch;
  private LocalVerifier verifier;

  @BeforeEach
  void start() throws IOException {
    server = new ScriptedServer();
  }

  @AfterEach
  void stop() {
    verifier.close();
    server.close();
  }

  private static WatchResponse.Builder heartbeat(boolean reportFirst) {
    return WatchResponse.newBuilder()
        .setHeartbeat(Heartbeat.newBuilder().setReportFirst(reportFirst));
  }

  private void follow(Client.Builder settings, boolean reportFirst) throws Exception {
    try (Client client = settings.build()) {
      verifier = scene.verifier().follow(client).ticker(ticker).silence(Hubkeyd.PATIENCE).build();
    }
    watch = server.nextWatch();
    watch.send(heartbeat(reportFirst));
    verifier.awaitCaughtUp(Hubkeyd.PATIENCE);
  }

  private void follow(boolean reportFirst) throws Exception {
    follow(Client.builder(server.url).token("secret"), reportFirst);
  }

  private void awaitError(String part) throws Exception {
    Scene.eventually(true, () -> verifier.state().lastError().orElse("").contains(part));
  }

  @Test
  void verdictDoesNotWaitAndThenObeysTheReport() throws Exception {
    follow(false);
    assertTrue(watch.request().getReports());
    assertEquals(REASON_UNTRUSTED, new Scene(-1).ask(verifier, ANY_HUB));
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    ScriptedServer.Report report = server.nextReport();
    assertEquals(List.of(scene.delegation), report.request().getDelegationsList());
    report.answer(REASON_KEY_REVOKED, "a witness\nsays so");
    scene.await(REASON_KEY_REVOKED, verifier);
    Expect stored = FROM_HUB.receivedAt(scene.instant());
    String proof = scene.proof();
    var refusal = assertThrows(RefusedException.class, () -> verifier.verify(proof, BODY, stored));
    assertEquals("a witness\\u{a}says so", refusal.detail());
  }

  @Test
  void reportFirstRefusesWithoutSpendingUntilCleared() throws Exception {
    follow(true);
    String proof = scene.proof();
    assertEquals(REASON_STALE, Scene.reason(verifier, proof, FROM_HUB));
    server.nextReport().answer(REASON_ACCEPTED, "");
    Scene.eventually(REASON_ACCEPTED, () -> Scene.reason(verifier, proof, FROM_HUB));
    ticker.advance(300);
    server.nextReport().answer(REASON_KEY_REVOKED, "");
    scene.await(REASON_KEY_REVOKED, verifier);
  }

  @Test
  void withoutTokenNothingIsReportedOrCleared() throws Exception {
    follow(Client.builder(server.url), false);
    assertFalse(watch.request().getReports());
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    watch.send(heartbeat(true));
    scene.await(REASON_STALE, verifier);
    assertEquals(List.of(), List.copyOf(server.reports));
  }

  @Test
  void failedReportIsRepeatedWithTheTokenOfTheDay(@TempDir Path folder) throws Exception {
    Path file = Files.writeString(folder.resolve("token"), "first");
    follow(Client.builder(server.url).tokenFile(file), false);
    scene.ask(verifier, FROM_HUB);
    server.nextReport().reply().onError(Status.UNAVAILABLE.asException());
    awaitError("cannot report");
    Files.writeString(file, "second");
    server.nextReport().reply().onError(Status.UNAUTHENTICATED.asException());
    server.nextReport().answer(REASON_KEY_REVOKED, "");
    assertEquals("Bearer second", server.lastAuthorization);
    scene.await(REASON_KEY_REVOKED, verifier);
  }

  @Test
  void releasedServerIsAskedOnceForEachStream() throws Exception {
    try (var logs = new Logs()) {
      follow(false);
      scene.ask(verifier, FROM_HUB);
      for (int stream = 0; stream < 2; stream++) {
        server.nextReport().reply().onError(Status.UNIMPLEMENTED.asException());
        awaitError("takes no reports");
        assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
        watch.stream().onCompleted();
        watch = server.nextWatch();
        assertEquals(List.of(), List.copyOf(server.reports));
        watch.send(heartbeat(false));
      }
      server.nextReport();
      assertEquals(1, logs.warnings("takes no reports").size());
    }
  }
}
