package hubkey;

import static hubkey.Scene.FROM_HUB;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.common.base.Stopwatch;
import io.grpc.Status;
import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class TransportTest {
  private final Scene scene = new Scene();

  @TempDir Path folder;

  @Test
  void callsToFailingServerShareFewConnections() throws Exception {
    var connections = new AtomicInteger();
    try (var door = new ServerSocket(0, 50, InetAddress.getByName("127.0.0.1"));
        var client = Client.builder("127.0.0.1:" + door.getLocalPort()).build()) {
      new Thread(() -> slam(door, connections)).start();
      Stopwatch time = Stopwatch.createStarted();
      for (int call = 0; call < 500; call++) {
        assertThrows(CallException.class, () -> client.resolve(Scene.HUB.did));
      }
      // Some quick tries, then one a second; gRPC's own come no faster.
      long allowed = 10 + 2 * time.elapsed().toSeconds();
      assertTrue(connections.get() >= 2 && connections.get() <= allowed, connections.toString());
    }
  }

  @Test
  void lostConnectionIsUnavailableWheneverItIsLost() throws Exception {
    try (var door = new ServerSocket(0, 50, InetAddress.getByName("127.0.0.1"));
        var client = Client.builder("127.0.0.1:" + door.getLocalPort()).build()) {
      new Thread(() -> hangUpAmidCalls(door)).start();
      Callable<CallException> call =
          () -> assertThrows(CallException.class, () -> client.resolve(Scene.HUB.did));
      ExecutorService callers = Executors.newFixedThreadPool(8);
      try {
        for (Future<CallException> failure : callers.invokeAll(Collections.nCopies(2000, call))) {
          assertEquals(Status.Code.UNAVAILABLE, failure.get().code(), failure.get().getMessage());
        }
      } finally {
        callers.shutdownNow();
      }
    }
  }

  @Test
  void refusedTokenIsReadAgain() throws Exception {
    Path file = Files.writeString(folder.resolve("token"), "outdated");
    try (var server = new Hubkeyd()) {
      var environment = Map.of("HUBKEY_SERVER", server.invite(), "HUBKEY_TOKEN_FILE", "" + file);
      try (var client = Client.builderFrom(environment).timeout(Hubkeyd.PATIENCE).build()) {
        assertThrows(NoVerdictException.class, () -> scene.ask(client, FROM_HUB));
        Files.delete(file);
        assertThrows(NoVerdictException.class, () -> scene.ask(client, FROM_HUB));
        Files.copy(server.data.resolve("verify.token"), file);
        assertEquals(REASON_ACCEPTED, scene.ask(client, FROM_HUB));
      }
    }
  }

  @Test
  void refusedCallIsRepeatedOnceAndOnlyWithAnotherToken() throws Exception {
    Path file = Files.writeString(folder.resolve("token"), "first");
    try (var server = new ScriptedServer();
        var client = Client.builder(server.url).tokenFile(file).timeout(Hubkeyd.PATIENCE).build()) {
      server.onVerify = reply -> reply.onError(Status.UNAUTHENTICATED.asException());
      assertThrows(NoVerdictException.class, () -> scene.ask(client, FROM_HUB));
      assertEquals(1, server.asked.size());
      Files.writeString(file, "second");
      assertThrows(NoVerdictException.class, () -> scene.ask(client, FROM_HUB));
      assertEquals(3, server.asked.size());
    }
  }

  /** Completes HTTP/2's handshake, and hangs up once a call begins to arrive. */
  private static void hangUpAmidCalls(ServerSocket door) {
    byte[] emptySettings = {0, 0, 0, 4, 0, 0, 0, 0, 0};
    while (!door.isClosed()) {
      try (var socket = door.accept()) {
        socket.getOutputStream().write(emptySettings);
        socket.getInputStream().readNBytes(100);
        socket.shutdownOutput();
        socket.getInputStream().readAllBytes();
      } catch (IOException e) {
        continue;
      }
    }
  }

  private static void slam(ServerSocket door, AtomicInteger connections) {
    while (!door.isClosed()) {
      try {
        var socket = door.accept();
        connections.incrementAndGet();
        socket.close();
      } catch (IOException e) {
        return;
      }
    }
  }
}
