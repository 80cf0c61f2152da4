package hubkey;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;

import hubkey.v1.Envelope;
import hubkey.v1.Reason;
import hubkey.v1.RevocationKind;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.concurrent.Callable;

/** A hub that sends messages, and a clock that only the test moves. */
final class Scene extends Clock {
  static final TestKey HUB = new TestKey("hub");
  static final TestKey KEY = new TestKey("key");
  static final TestKey PASSPORT = new TestKey("passport");
  static final TestKey STRANGER = new TestKey("stranger");
  static final byte[] BODY = "hello".getBytes(UTF_8);
  static final Expect ANY_HUB = Expect.defaults().audience(TestKey.AUDIENCE);
  static final Expect FROM_HUB = ANY_HUB.hub(HUB.did);
  static final Envelope REVOCATION =
      HUB.revoke(KEY.did, RevocationKind.REVOCATION_KIND_COMPROMISED, 1);

  final Envelope delegation;
  private volatile Instant now = Instant.now();

  Scene() {
    this(0);
  }

  /** With a delegation that is dated so many hours from now. */
  Scene(int hours) {
    delegation = HUB.delegate(KEY.did, now.getEpochSecond() + 3_600L * hours);
  }

  void advance(long seconds) {
    now = now.plusSeconds(seconds);
  }

  LocalVerifier.Builder verifier() {
    return LocalVerifier.builder().clock(this);
  }

  String proof() {
    return proof(BODY, "");
  }

  String proof(byte[] body, String purpose) {
    return TestKey.text(KEY.prove(HUB, delegation, body, purpose, now.getEpochSecond()));
  }

  /** The verdict on a new message. */
  Reason ask(Verifier verifier, Expect expect) throws NoVerdictException {
    return reason(verifier, proof(), expect);
  }

  void await(Reason wanted, Verifier verifier) throws Exception {
    eventually(wanted, () -> ask(verifier, FROM_HUB));
  }

  static Reason reason(Verifier verifier, String proof, Expect expect) throws NoVerdictException {
    try {
      verifier.verify(proof, BODY, expect);
      return Reason.REASON_ACCEPTED;
    } catch (RefusedException e) {
      return e.reason();
    }
  }

  static <T> void eventually(T wanted, Callable<T> probe) throws Exception {
    Instant deadline = Instant.now().plusSeconds(60);
    T found = probe.call();
    while (!wanted.equals(found) && Instant.now().isBefore(deadline)) {
      Thread.sleep(20);
      found = probe.call();
    }
    assertEquals(wanted, found);
  }

  @Override
  public Instant instant() {
    return now;
  }

  @Override
  public ZoneId getZone() {
    return ZoneOffset.UTC;
  }

  @Override
  public Clock withZone(ZoneId zone) {
    return Clock.fixed(now, zone);
  }
}
