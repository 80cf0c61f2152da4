package hubkey;

import com.google.common.base.Ticker;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;

/** A monotonic clock that only the test moves. */
final class TestTicker extends Ticker {
  private final AtomicLong nanos = new AtomicLong();

  void advance(long seconds) {
    nanos.addAndGet(TimeUnit.SECONDS.toNanos(seconds));
  }

  @Override
  public long read() {
    return nanos.get();
  }
}
