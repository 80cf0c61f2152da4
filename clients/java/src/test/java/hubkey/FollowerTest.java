package hubkey;

import static com.google.common.base.Preconditions.checkState;
import static hubkey.Scene.ANY_HUB;
import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static hubkey.Scene.PASSPORT;
import static hubkey.Scene.REVOCATION;
import static hubkey.Scene.STRANGER;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_STALE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.common.base.Ticker;
import hubkey.v1.DroppedRecord;
import hubkey.v1.Envelope;
import hubkey.v1.Heartbeat;
import hubkey.v1.WatchResponse;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicBoolean;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FollowerTest {
  private final Scene scene = new Scene();
  private final TestTicker ticker = new TestTicker();
  private ScriptedServer server;
  private LocalVerifier verifier;

  @BeforeEach
  void start() throws IOException {
    server = new ScriptedServer();
  }

  @AfterEach
  void stop() {
    if (verifier != null) {
      verifier.close();
    }
    server.close();
  }

  private static WatchResponse.Builder heartbeat() {
    return WatchResponse.newBuilder().setHeartbeat(Heartbeat.getDefaultInstance());
  }

  private static DroppedRecord.Builder dropped(TestKey signer, Envelope record) {
    return DroppedRecord.newBuilder().setDid(signer.did).setRecordId(Dsse.id(record));
  }

  /** Returns once the first response has been applied. */
  private ScriptedServer.Watch follow(LocalVerifier.Builder settings, WatchResponse.Builder first)
      throws Exception {
    verifier = settings.build();
    ScriptedServer.Watch watch = server.nextWatch();
    assertEquals(REASON_STALE, scene.ask(verifier, FROM_HUB));
    watch.send(first);
    verifier.awaitCaughtUp(Hubkeyd.PATIENCE);
    return watch;
  }

  private ScriptedServer.Watch follow(WatchResponse.Builder first) throws Exception {
    return follow(scene.verifier().follow(server.client), first);
  }

  @Test
  void realServerRevokesAndComesBackAfterAnOutage() throws Exception {
    try (var real = new Hubkeyd("--tls")) {
      verifier = scene.verifier().follow(real.client("verify")).build();
      scene.await(REASON_ACCEPTED, verifier);
      real.stop();
      // A heartbeat may still be on its way, so time keeps passing.
      Scene.eventually(
          REASON_STALE,
          () -> {
            scene.advance(60);
            return scene.ask(verifier, FROM_HUB);
          });
      real.startAgain();
      scene.await(REASON_ACCEPTED, verifier);
      real.publish(REVOCATION);
      scene.await(REASON_KEY_REVOKED, verifier);
      verifier.close();
    }
  }

  @Test
  void brokenStreamResumesFromTheLastCursor() throws Exception {
    ScriptedServer.Watch watch = follow(heartbeat().setCursor("7"));
    watch.send(heartbeat());
    watch.stream().onCompleted();
    assertEquals("7", server.nextWatch().request().getCursor());
  }

  @ParameterizedTest
  @CsvSource({"60, 11", "10, 6"})
  void lateHeartbeatIsDatedBackAndEndsItsStream(int limit, int lag) throws Exception {
    var settings = scene.verifier().follow(server.client).ticker(ticker).silence(Hubkeyd.PATIENCE);
    ScriptedServer.Watch watch =
        follow(settings.maxStaleness(Duration.ofSeconds(limit)), heartbeat());
    ticker.advance(100);
    scene.advance(100);
    var late = Heartbeat.newBuilder().setElapsedMs(1_000L * (100 - lag));
    watch.send(heartbeat().setHeartbeat(late).setCursor("8"));
    assertEquals("8", server.nextWatch().request().getCursor());
    assertEquals(
        new FollowerState(
            true,
            Optional.of(scene.instant().minusSeconds(lag)),
            Optional.of("a heartbeat came " + 1_000 * lag + " ms late")),
        verifier.state());
    scene.advance(limit - lag - 1);
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    scene.advance(1);
    assertEquals(REASON_STALE, scene.ask(verifier, FROM_HUB));
    assertFalse(verifier.state().ready());
  }

  @Test
  void streamIsReplacedAfterAnHourAndThatIsNoFailure() throws Exception {
    var settings = scene.verifier().follow(server.client).ticker(ticker).silence(Hubkeyd.PATIENCE);
    ScriptedServer.Watch watch = follow(settings, heartbeat().setCursor("9"));
    ticker.advance(3_600);
    watch.send(heartbeat());
    assertEquals("9", server.nextWatch().request().getCursor());
    assertEquals(
        new FollowerState(true, Optional.of(scene.instant()), Optional.empty()), verifier.state());
  }

  @Test
  void followerOutlivesItsClient() throws Exception {
    ScriptedServer.Watch watch = follow(heartbeat());
    server.client.close();
    watch.stream().onCompleted();
    server.nextWatch().send(heartbeat().addRecords(REVOCATION));
    scene.await(REASON_KEY_REVOKED, verifier);
  }

  @Test
  void followerThatHasDiedIsStaleAtOnce() throws Exception {
    var broken = new AtomicBoolean();
    var failing =
        new Ticker() {
          @Override
          public long read() {
            checkState(!broken.get(), "a failure that this test causes");
            return 0;
          }
        };
    var settings = scene.verifier().follow(server.client).noStalenessLimit().ticker(failing);
    ScriptedServer.Watch watch = follow(settings, heartbeat());
    broken.set(true);
    watch.send(heartbeat());
    scene.await(REASON_STALE, verifier);
  }

  @Test
  void silenceCountsAsBrokenStream() throws Exception {
    verifier = scene.verifier().follow(server.client).silence(Duration.ofMillis(300)).build();
    server.nextWatch();
    server.nextWatch();
    var error = assertThrows(NoVerdictException.class, () -> verifier.awaitCaughtUp(Duration.ZERO));
    assertTrue(error.getMessage().contains("silent"), error.getMessage());
  }

  @Test
  void droppedRecordMakesItsHubStaleUntilItArrives() throws Exception {
    Envelope notice = HUB.notice(1);
    ScriptedServer.Watch watch = follow(heartbeat().addDropped(dropped(HUB, notice)));
    assertEquals(REASON_STALE, scene.ask(verifier, FROM_HUB));
    watch.send(heartbeat().addRecords(notice).addDropped(dropped(HUB, notice)));
    scene.await(REASON_ACCEPTED, verifier);
    watch.send(heartbeat().addDropped(dropped(HUB, notice).clearRecordId()));
    scene.await(REASON_STALE, verifier);
  }

  @Test
  void passportWithDroppedRecordIsInDoubt() throws Exception {
    follow(heartbeat().addRecords(PASSPORT.own(HUB)).addDropped(dropped(PASSPORT, REVOCATION)));
    assertEquals(List.of(), verifier.verify(scene.proof(), BODY, FROM_HUB).owners());
    assertEquals(REASON_STALE, scene.ask(verifier, ANY_HUB.owner(PASSPORT.did)));
  }

  @Test
  void filterKeepsStrangersOutAndDoubtsTheirClaims() throws Exception {
    ScriptedServer.Watch watch =
        follow(
            scene.verifier().follow(server.client, List.of(HUB.did)).maxFacts(1),
            heartbeat().addRecords(PASSPORT.own(HUB)).addRecords(STRANGER.notice(1)));
    assertEquals(List.of(HUB.did), watch.request().getDidsList());
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    assertEquals(REASON_STALE, scene.ask(verifier, ANY_HUB.owner(PASSPORT.did)));
  }

  @Test
  void hubOutsideTheFilterIsStale() throws Exception {
    follow(scene.verifier().follow(server.client, List.of(STRANGER.did)), heartbeat());
    assertEquals(REASON_STALE, scene.ask(verifier, FROM_HUB));
  }

  @Test
  void forgedRecordIsIgnoredAndClosingEndsVerdicts() throws Exception {
    Envelope forged =
        REVOCATION.toBuilder().setSignatures(0, STRANGER.notice(1).getSignatures(0)).build();
    follow(heartbeat().addRecords(forged));
    assertEquals(REASON_ACCEPTED, scene.ask(verifier, FROM_HUB));
    verifier.close();
    assertEquals(REASON_STALE, scene.ask(verifier, FROM_HUB));
  }

  @Test
  void pausesGrowToFiveSecondsAndNoFurther() {
    assertTrue(Backoff.pauseMillis(0) <= 50);
    for (int failures = 7; failures < 100; failures++) {
      long pause = Backoff.pauseMillis(failures);
      assertTrue(pause >= 2_500 && pause <= 5_000, failures + ": " + pause);
    }
  }
}
