package hubkey;

import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_KEY_REVOKED;
import static hubkey.v1.Reason.REASON_STALE;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import com.google.protobuf.ByteString;
import hubkey.v1.Delegation;
import hubkey.v1.DelegationReport;
import hubkey.v1.Envelope;
import hubkey.v1.Reason;
import hubkey.v1.ReportDelegationsResponse;
import java.util.Collections;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClearancesTest {
  private static final int DAY = 86_400;

  private final Scene clock = new Scene();
  private final TestTicker ticker = new TestTicker();
  private final Clearances clearances = new Clearances(clock, ticker);
  private final long expiresAt = clock.instant().getEpochSecond() + DAY;

  private Reason use(int number, int size, boolean reportFirst) {
    var delegate =
        new Authenticator.Delegate(
            Envelope.newBuilder().setPayload(ByteString.copyFrom(new byte[size])).build(),
            ByteString.copyFromUtf8("" + number),
            Delegation.newBuilder().setExpiresAt(expiresAt).build(),
            null);
    try {
      clearances.check(delegate, reportFirst);
      return REASON_ACCEPTED;
    } catch (RefusedException e) {
      return e.reason();
    }
  }

  private Reason use(boolean reportFirst) {
    return use(0, 1, reportFirst);
  }

  private int due() {
    return clearances.due().request().getDelegationsCount();
  }

  private void answer(Clearances.Batch batch, Reason reason) throws MalformedException {
    var report = DelegationReport.newBuilder().setReason(reason).build();
    clearances.settle(
        batch,
        ReportDelegationsResponse.newBuilder()
            .addAllReports(Collections.nCopies(batch.entries().size(), report))
            .setAgainInSeconds(300)
            .build());
  }

  @ParameterizedTest
  @CsvSource({
    "REASON_ACCEPTED, REASON_ACCEPTED",
    "REASON_KEY_REVOKED, REASON_KEY_REVOKED",
    "REASON_STALE, REASON_STALE",
    "REASON_MALFORMED, REASON_STALE",
    "REASON_UNSPECIFIED, REASON_STALE"
  })
  void lastReportDecidesUntilTheNext(Reason report, Reason verdict) throws Exception {
    assertEquals(REASON_ACCEPTED, use(false));
    answer(clearances.due(), report);
    ticker.advance(299);
    assertEquals(verdict, use(false));
    assertEquals(0, due());
    ticker.advance(1);
    assertEquals(1, due());
    answer(clearances.due(), REASON_ACCEPTED);
    assertEquals(REASON_ACCEPTED, use(false));
  }

  @Test
  void clearanceLastsOneMinuteFromItsSending() throws Exception {
    assertEquals(REASON_STALE, use(true));
    Clearances.Batch batch = clearances.due();
    ticker.advance(50);
    answer(batch, REASON_ACCEPTED);
    ticker.advance(10);
    assertEquals(REASON_ACCEPTED, use(true));
    ticker.advance(1);
    assertEquals(0, due());
    assertEquals(REASON_STALE, use(true));
    assertEquals(1, due());
  }

  @Test
  void callIsBoundedInBytes() {
    for (int number = 0; number < 40; number++) {
      use(number, 16 << 10, false);
    }
    assertEquals(31, due());
    assertTrue(clearances.due().request().getSerializedSize() <= 512 << 10);
  }

  @Test
  void leastRecentlyUsedMakesRoom() throws Exception {
    for (int number = 0; number < 10_000; number++) {
      use(number, 1, false);
    }
    for (int call = 0; call < 10; call++) {
      assertEquals(1_000, due());
      answer(clearances.due(), REASON_KEY_REVOKED);
    }
    use(0, 1, false);
    use(10_000, 1, false);
    assertEquals(REASON_KEY_REVOKED, use(0, 1, false));
    assertEquals(REASON_ACCEPTED, use(1, 1, false));
  }

  @Test
  void unusedOrExpiredDelegationIsReportedNoMore() throws Exception {
    use(false);
    ticker.advance(DAY - 1);
    assertEquals(1, due());
    ticker.advance(1);
    assertEquals(0, due());

    clock.advance(DAY);
    use(false);
    answer(clearances.due(), REASON_KEY_REVOKED);
    assertEquals(0, due());
    assertEquals(REASON_KEY_REVOKED, use(false));
    ticker.advance(300);
    assertEquals(0, due());
  }

  @Test
  void answerOfTheWrongLengthSettlesNothing() {
    use(false);
    assertThrows(
        MalformedException.class,
        () -> clearances.settle(clearances.due(), ReportDelegationsResponse.getDefaultInstance()));
    assertEquals(1, due());
  }
}
