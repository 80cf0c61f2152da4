package hubkey.internal;

import java.lang.System.Logger.Level;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/** Writes to the platform logger named {@code hubkey}. */
public final class Log {
  private static final System.Logger LOGGER = System.getLogger("hubkey");
  private static final Set<String> WARNED = ConcurrentHashMap.newKeySet();

  private Log() {}

  /** Logs what the operator should act on. */
  public static void warn(String text) {
    LOGGER.log(Level.WARNING, text);
  }

  /** Logs a fixed text once in the life of the process. */
  public static void warnOnce(String text) {
    if (WARNED.add(text)) {
      warn(text);
    }
  }

  /** Warns of the first failure in a row, and keeps the rest for debugging. */
  public static void failure(int earlierFailures, String text) {
    LOGGER.log(earlierFailures == 0 ? Level.WARNING : Level.DEBUG, text);
  }

  /** Logs what any stranger can cause. */
  public static void debug(String text) {
    LOGGER.log(Level.DEBUG, text);
  }
}
