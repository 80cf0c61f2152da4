package hubkey;

import java.util.concurrent.ThreadLocalRandom;

/** How long to wait before trying a server again. */
final class Backoff {
  private static final long FIRST_PAUSE_MS = 50;
  private static final long LONGEST_PAUSE_MS = 5_000;

  private Backoff() {}

  /** Doubles up to five seconds, cut by up to half so that clients do not return in step. */
  static long pauseMillis(int failures) {
    long full = Math.min(LONGEST_PAUSE_MS, FIRST_PAUSE_MS << Math.min(failures, 16));
    return ThreadLocalRandom.current().nextLong(full / 2, full + 1);
  }
}
