package hubkey;

import java.util.List;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.logging.Handler;
import java.util.logging.Level;
import java.util.logging.LogRecord;
import java.util.logging.Logger;

/** Collects what the library logs while it is open. */
final class Logs extends Handler implements AutoCloseable {
  private final Logger logger = Logger.getLogger("hubkey");
  private final List<LogRecord> records = new CopyOnWriteArrayList<>();

  Logs() {
    logger.setLevel(Level.ALL);
    logger.addHandler(this);
  }

  List<String> warnings(String part) {
    return lines(Level.WARNING, part);
  }

  List<String> lines(Level level, String part) {
    return records.stream()
        .filter(record -> record.getLevel().equals(level))
        .map(LogRecord::getMessage)
        .filter(line -> line.contains(part))
        .toList();
  }

  @Override
  public void publish(LogRecord record) {
    records.add(record);
  }

  @Override
  public void flush() {}

  @Override
  public void close() {
    logger.removeHandler(this);
  }
}
