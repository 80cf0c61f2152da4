package hubkey;

import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_MISSING_PRIVILEGE;
import static hubkey.v1.Reason.REASON_REPLAYED;
import static hubkey.v1.Reason.REASON_UNSPECIFIED;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertInstanceOf;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.protobuf.ByteString;
import hubkey.v1.KeyGrant;
import hubkey.v1.KeyInstallation;
import hubkey.v1.RevocationKind;
import hubkey.v1.SignRequest;
import hubkey.v1.SignResponse;
import hubkey.v1.VerifyRequest;
import hubkey.v1.VerifyResponse;
import io.grpc.Status;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

class ClientTest {
  private static Hubkeyd server;
  private static Client signer;
  private static Client client;
  private static String key;

  @BeforeAll
  static void start() throws IOException {
    server = new Hubkeyd("--tls");
    key = server.claim(HUB);
    signer = server.client("sign");
    client = server.client("verify");
  }

  @AfterAll
  static void stop() throws IOException {
    server.close();
  }

  private static String proof() throws CallException {
    return signer.sign(BODY, TestKey.AUDIENCE, "").getProof();
  }

  private static CallException failure(Client client) {
    var error = assertThrows(NoVerdictException.class, () -> client.verify("", BODY, FROM_HUB));
    return assertInstanceOf(CallException.class, error.getCause());
  }

  @Test
  void serverAndLocalVerifierReportTheSameFactsOnce() throws Exception {
    SignResponse signed = signer.sign(BODY, TestKey.AUDIENCE, "");
    for (Verifier verifier : List.of(client, LocalVerifier.builder().build())) {
      VerifiedMessage message = verifier.verify(signed.getProof(), BODY, FROM_HUB);
      assertEquals(HUB.did, message.hub());
      assertEquals(key, message.key());
      assertEquals(HexFormat.of().formatHex(signed.getMessageId().toByteArray()), message.id());
      assertEquals(List.of("serve-hub", "sign-hub-messages"), message.privileges());
      assertTrue(message.delegationExpiresAt().isAfter(Instant.now()));
      assertEquals(REASON_REPLAYED, Scene.reason(verifier, signed.getProof(), FROM_HUB));
    }
  }

  @Test
  void bodyTooLargeForGrpcIsHashedHere() throws Exception {
    ByteString body = ByteString.copyFrom(new byte[20 << 20]);
    var request = SignRequest.newBuilder().setBody(body).setAudience(TestKey.AUDIENCE).build();
    VerifyRequest question = FROM_HUB.request(signer.sign(request).getProof(), BODY);
    assertEquals(HUB.did, client.verify(question.toBuilder().setBody(body).build()).hub());
  }

  @Test
  void batchKeepsItsOrder() throws Exception {
    List<Verdict> verdicts =
        client.verifyBatch(
            List.of(
                FROM_HUB.privilege("admin").request(proof(), BODY),
                FROM_HUB.request(proof(), BODY)));
    assertEquals(
        REASON_MISSING_PRIVILEGE, assertInstanceOf(Refusal.class, verdicts.get(0)).reason());
    assertEquals(HUB.did, verdicts.get(1).orThrow().hub());
  }

  @Test
  void wrongTokenGivesNoVerdict() {
    assertEquals(Status.Code.PERMISSION_DENIED, failure(signer).code());
    try (var stranger = Client.builder(server.invite()).token("wrong").build()) {
      assertEquals(Status.Code.UNAUTHENTICATED, failure(stranger).code());
    }
  }

  @Test
  void serversOwnCertificateServesAsCaFile() throws Exception {
    var builder = Client.builder(server.url()).caFile(server.data.resolve("tls.crt"));
    assertEquals(1, server.client(builder, "verify").resolve(HUB.did).getKeysCount());
  }

  @Test
  void unknownCertificateOrWrongPinFails() throws Exception {
    Client unpinned = server.client(Client.builder(server.url()), "verify");
    assertEquals(Status.Code.UNAVAILABLE, failure(unpinned).code());
    var mispinned =
        Client.builder(server.url() + "#sha256=" + "A".repeat(43))
            .caFile(server.data.resolve("tls.crt"));
    String error = failure(server.client(mispinned, "verify")).getMessage();
    assertTrue(error.contains("does not match the pin"), error);
  }

  @Test
  void badSettingsNameTheirCauseAndNoSecret() {
    Client.Builder builder = Client.builder(server.url());
    var token = assertThrows(IllegalArgumentException.class, () -> builder.token("secret\nx: y"));
    assertEquals("the token holds characters that no token has", token.getMessage());
    Path notPem = server.data.resolve("sign.token");
    var file = assertThrows(IllegalArgumentException.class, () -> builder.caFile(notPem));
    assertEquals(notPem + " holds no PEM certificate", file.getMessage());
  }

  @Test
  void rotationRetiresTheOldKeyAndSurvivesRestart() throws Exception {
    try (var plain = new Hubkeyd()) {
      String old = plain.claim(HUB);
      Client admin = plain.client("admin");
      final String before = admin.sign(BODY, TestKey.AUDIENCE, "").getProof();
      String next = Hubkeyd.offeredKey(admin.prepareRotation(new byte[32]));
      long now = Instant.now().getEpochSecond();
      KeyInstallation installation =
          admin.commitRotation(
              KeyGrant.newBuilder()
                  .addRecords(HUB.delegate(next, now + 1))
                  .addRecords(HUB.revoke(old, RevocationKind.REVOCATION_KIND_RETIRED, now))
                  .build());
      assertEquals(next, installation.getCertificate().getDelegation().getDelegatedTo());
      assertEquals(REASON_KEY_REVOKED, Scene.reason(admin, before, FROM_HUB));

      plain.stop();
      assertEquals(Status.Code.UNAVAILABLE, failure(admin).code());
      assertEquals(Status.Code.UNAVAILABLE, failure(admin).code());
      plain.startAgain();
      String after = admin.sign(BODY, TestKey.AUDIENCE, "").getProof();
      assertEquals(next, admin.verify(after, BODY, FROM_HUB).key());
    }
  }

  @Test
  void failedVerifyIsSentOnce() throws Exception {
    try (var scripted = new ScriptedServer()) {
      scripted.onVerify = reply -> reply.onError(Status.UNAVAILABLE.asException());
      assertEquals(Status.Code.UNAVAILABLE, failure(scripted.client).code());
      assertEquals(1, scripted.asked.size());
    }
  }

  @Test
  void silentServerRunsIntoTheDeadline() throws Exception {
    try (var scripted = new ScriptedServer();
        var hasty = Client.builder(scripted.url).timeout(Duration.ofMillis(100)).build()) {
      scripted.onVerify = reply -> {};
      assertEquals(Status.Code.DEADLINE_EXCEEDED, failure(hasty).code());
    }
  }

  @Test
  void unsoundAnswerIsNeverAnAcceptance() throws Exception {
    try (var scripted = new ScriptedServer()) {
      for (VerifyResponse.Builder answer :
          List.of(
              VerifyResponse.newBuilder().setAccepted(true).setReason(REASON_KEY_REVOKED),
              VerifyResponse.newBuilder().setReason(REASON_ACCEPTED),
              VerifyResponse.newBuilder().setAccepted(true).setReason(REASON_ACCEPTED))) {
        scripted.answer(answer);
        assertThrows(NoVerdictException.class, () -> scripted.client.verify("", BODY, FROM_HUB));
      }
      scripted.answer(VerifyResponse.newBuilder().setReasonValue(99));
      assertEquals(REASON_UNSPECIFIED, Scene.reason(scripted.client, "", FROM_HUB));
      List<VerifyRequest> one = List.of(FROM_HUB.request("", BODY));
      assertThrows(NoVerdictException.class, () -> scripted.client.verifyBatch(one));
    }
  }
}
