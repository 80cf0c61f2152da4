package hubkey;

import static hubkey.Scene.ANY_HUB;
import static hubkey.Scene.BODY;
import static hubkey.Scene.FROM_HUB;
import static java.util.Map.entry;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertNotNull;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import hubkey.http.HttpSigner;
import hubkey.http.HubkeyFilter;
import hubkey.redis.RedisReplayStore;
import hubkey.testing.TestHub;
import hubkey.v1.Heartbeat;
import hubkey.v1.Reason;
import hubkey.v1.WatchResponse;
import jakarta.servlet.Filter;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

/** Makes each mistake in the table that all SDKs share. */
class WiringTest {
  private static final HttpClient HTTP = HttpClient.newHttpClient();
  private static final String INVITE = "127.0.0.1:1";
  private static final Map<String, String> IMPOSSIBLE =
      Map.of("expected-hub-misspelt-option", "options are methods, so it does not compile");

  private final TestHub hub = new TestHub();
  private final HttpSigner signer = new HttpSigner(hub, TestKey.AUDIENCE);
  private final Expect fromHub = ANY_HUB.hub(hub.did());
  private final Map<String, Callable<Result>> mistakes =
      Map.ofEntries(
          entry("expected-hub-unset", error(() -> ANY_HUB.hub(null))),
          entry("expected-hub-empty", error(() -> ANY_HUB.hub(""))),
          entry("expected-hub-not-a-did", error(() -> ANY_HUB.hub("shop.example"))),
          entry("expected-hubs-empty-list", error(() -> ANY_HUB.hubs(List.of()))),
          entry("owner-empty", error(() -> ANY_HUB.owner(""))),
          entry("deny-list-not-a-did", error(() -> ANY_HUB.deny(List.of("shop.example")))),
          entry("did-filter-empty", this::didFilterEmpty),
          entry("follower-without-token", this::followerWithoutToken),
          entry("follower-closed", this::followerClosed),
          entry(
              "environment-server-unset",
              error(() -> Client.builderFrom(Map.of("HUBKEY_SERVER", "")))),
          entry("environment-token-file-missing", this::tokenFileMissing),
          entry("audience-missing", this::audienceMissing),
          entry("token-wrong", this::tokenWrong),
          entry("body-read-before-guard", this::bodyReadBeforeGuard),
          entry("replay-store-down", this::replayStoreDown),
          entry("two-guards", this::twoGuards),
          entry("redirect-to-another-origin", this::redirectToAnotherOrigin));

  /** An outcome of the table, and what the user was told. */
  private record Result(String outcome, String text) {}

  static Stream<Arguments> table() throws IOException {
    return Files.readAllLines(Path.of("../../tests/conformance/wiring.tsv")).stream()
        .filter(line -> !line.isBlank() && !line.startsWith("#"))
        .map(line -> line.split("\t"))
        .filter(row -> !IMPOSSIBLE.containsKey(row[0]))
        .map(row -> Arguments.of(row[0], row[1], row.length > 2 ? row[2] : ""));
  }

  @ParameterizedTest(name = "{0}")
  @MethodSource("table")
  void mistakeHasItsOutcome(String name, String outcome, String words) throws Exception {
    assertNotNull(mistakes.get(name), "no test makes this mistake");
    Result result = mistakes.get(name).call();
    // Whatever may be a mere warning elsewhere is an error here.
    assertEquals(outcome.equals("loud") ? "error" : outcome, result.outcome(), result.text());
    assertTrue(
        result.text().toLowerCase(Locale.ROOT).contains(words.toLowerCase(Locale.ROOT)),
        result.text());
  }

  private static Callable<Result> error(Executable setUp) {
    return () ->
        new Result("error", assertThrows(IllegalArgumentException.class, setUp).getMessage());
  }

  private static Result stale(LocalVerifier verifier) {
    String proof = new Scene().proof();
    var refusal =
        assertThrows(RefusedException.class, () -> verifier.verify(proof, BODY, FROM_HUB));
    assertEquals(Reason.REASON_STALE, refusal.reason());
    assertFalse(verifier.state().ready());
    return new Result("stale", refusal.detail());
  }

  private static HttpRequest post(WebServer web) {
    return HttpRequest.newBuilder(URI.create(web.url))
        .version(HttpClient.Version.HTTP_1_1)
        .timeout(Hubkeyd.PATIENCE)
        .POST(BodyPublishers.ofByteArray(BODY))
        .build();
  }

  /** Sends a signed request through these filters. */
  private Result serve(Filter... filters) throws Exception {
    var ran = new AtomicBoolean();
    try (var logs = new Logs();
        var web = new WebServer((request, response) -> ran.set(true), filters)) {
      int status = HTTP.send(signer.sign(post(web), HTTP), BodyHandlers.discarding()).statusCode();
      assertEquals(status == 200, ran.get());
      return new Result(
          Map.of(200, "accepted", 503, "no-verdict").getOrDefault(status, "status " + status),
          logs.warnings("no verdict on POST /").toString());
    }
  }

  private Result didFilterEmpty() throws Exception {
    try (var logs = new Logs();
        var server = new ScriptedServer();
        var verifier = LocalVerifier.builder().follow(server.client, List.of()).build()) {
      verifier.awaitCaughtUp(Hubkeyd.PATIENCE);
      assertEquals(1, logs.warnings("filter").size());
      return stale(verifier);
    }
  }

  private Result followerWithoutToken() throws Exception {
    try (var logs = new Logs();
        var server = new ScriptedServer();
        var client = Client.builder(server.url).build()) {
      LocalVerifier.builder().follow(client).build().close();
      assertEquals(1, logs.warnings("witness").size());
      return new Result("warning", logs.warnings("witness").get(0));
    }
  }

  private Result followerClosed() throws Exception {
    try (var server = new ScriptedServer()) {
      var verifier = LocalVerifier.builder().follow(server.client).noStalenessLimit().build();
      var heartbeat = WatchResponse.newBuilder().setHeartbeat(Heartbeat.getDefaultInstance());
      server.nextWatch().send(heartbeat);
      verifier.awaitCaughtUp(Hubkeyd.PATIENCE);
      verifier.close();
      return stale(verifier);
    }
  }

  private Result tokenFileMissing() throws Exception {
    Result unset = error(() -> Client.builderFrom(Map.of("HUBKEY_SERVER", INVITE))).call();
    assertEquals("HUBKEY_TOKEN_FILE: the variable is not set", unset.text());
    var environment = Map.of("HUBKEY_SERVER", INVITE, "HUBKEY_TOKEN_FILE", "no-such-file");
    return error(() -> Client.builderFrom(environment)).call();
  }

  private Result audienceMissing() throws Exception {
    var verifier = LocalVerifier.builder().build();
    return serve(new HubkeyFilter(verifier, Expect.defaults().hub(hub.did())));
  }

  private Result tokenWrong() throws Exception {
    try (var server = new Hubkeyd();
        var client =
            Client.builder(server.invite()).token("wrong").timeout(Hubkeyd.PATIENCE).build()) {
      return serve(new HubkeyFilter(client, fromHub));
    }
  }

  private Result bodyReadBeforeGuard() throws Exception {
    Filter parser =
        (request, response, chain) -> {
          request.getInputStream().readAllBytes();
          chain.doFilter(request, response);
        };
    return serve(parser, new HubkeyFilter(LocalVerifier.builder().build(), fromHub));
  }

  private Result replayStoreDown() throws Exception {
    try (var redis = new Redis()) {
      var store = new RedisReplayStore(redis.client);
      redis.stop();
      return serve(new HubkeyFilter(LocalVerifier.builder().replayStore(store).build(), fromHub));
    }
  }

  private Result twoGuards() throws Exception {
    Verifier verifier = hub.verifier(TestKey.AUDIENCE);
    return serve(new HubkeyFilter(verifier, ANY_HUB), new HubkeyFilter(verifier, fromHub));
  }

  private Result redirectToAnotherOrigin() throws Exception {
    var reached = new AtomicBoolean();
    try (var other = new WebServer((request, response) -> reached.set(true));
        var first = new WebServer((request, response) -> response.sendRedirect(other.url))) {
      var following = HttpClient.newBuilder().followRedirects(HttpClient.Redirect.NORMAL).build();
      assertThrows(IllegalArgumentException.class, () -> signer.sign(post(first), following));
      var response = HTTP.send(signer.sign(post(first), HTTP), BodyHandlers.discarding());
      assertEquals(302, response.statusCode());
      return new Result(reached.get() ? "sent" : "not-sent", "");
    }
  }
}
