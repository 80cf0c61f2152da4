package hubkey;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.time.Duration;
import redis.clients.jedis.DefaultJedisClientConfig;
import redis.clients.jedis.HostAndPort;
import redis.clients.jedis.UnifiedJedis;
import redis.clients.jedis.providers.PooledConnectionProvider;

/** A real Redis on loopback that stores nothing on disk. */
final class Redis implements AutoCloseable {
  private static final int TRIES = 5;

  final UnifiedJedis client;
  private Process process;
  private int port;

  Redis() throws IOException {
    // Redis cannot pick a port, and another test may take the one found here.
    for (int tries = 1; !start(); tries++) {
      if (tries == TRIES) {
        throw new IOException("redis-server did not start");
      }
    }
    client = connect("127.0.0.1", port);
  }

  /** In the one way that every supported Jedis has. */
  static UnifiedJedis connect(String host, int port) {
    var config = DefaultJedisClientConfig.builder().timeoutMillis(60_000).build();
    var pool = new PooledConnectionProvider(new HostAndPort(host, port), config);
    return new UnifiedJedis(pool, 1, Duration.ofSeconds(60));
  }

  void stop() {
    process.destroyForcibly().onExit().join();
  }

  @Override
  public void close() {
    stop();
    client.close();
  }

  private boolean start() throws IOException {
    try (var free = new ServerSocket(0, 1, InetAddress.getByName("127.0.0.1"))) {
      port = free.getLocalPort();
    }
    process =
        new ProcessBuilder("redis-server", "--bind", "127.0.0.1", "--port", "" + port, "--save", "")
            .redirectErrorStream(true)
            .start();
    return process.inputReader().lines().anyMatch(line -> line.contains("Ready to accept"));
  }
}
