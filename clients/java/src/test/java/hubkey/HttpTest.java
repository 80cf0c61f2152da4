package hubkey;

import static hubkey.Scene.FROM_HUB;
import static hubkey.Scene.HUB;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertThrows;

import hubkey.http.HttpBinding;
import hubkey.http.HttpSigner;
import hubkey.http.HubkeyFilter;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.Filter;
import jakarta.servlet.ReadListener;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse;
import java.net.http.HttpResponse.BodyHandlers;
import java.util.List;
import java.util.logging.Level;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class HttpTest {
  private static final HttpClient HTTP =
      HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
  private static final String FORM = "application/x-www-form-urlencoded";
  private static final String ACCEPTED = "200 " + HUB.did;

  private static Hubkeyd server;
  private static HttpSigner signer;
  private static WebServer web;

  @BeforeAll
  static void start() throws Exception {
    server = new Hubkeyd();
    server.claim(HUB);
    signer = new HttpSigner(server.client("sign"), TestKey.AUDIENCE);
    web = new WebServer(WebServer.SENDER, new HubkeyFilter(server.client("verify"), FROM_HUB));
  }

  @AfterAll
  static void stop() throws IOException {
    server.close();
    web.close();
  }

  private static HubkeyFilter localFilter() {
    return new HubkeyFilter(LocalVerifier.builder().build(), FROM_HUB, 16);
  }

  private static HttpRequest.Builder to(WebServer web, String target) {
    return HttpRequest.newBuilder(URI.create(web.url + target)).timeout(Hubkeyd.PATIENCE);
  }

  private static HttpRequest.Builder copy(HttpRequest request) {
    return HttpRequest.newBuilder(request, (name, value) -> true);
  }

  private static HttpRequest sign(HttpRequest request) throws Exception {
    return signer.sign(request, HTTP);
  }

  private static HttpRequest post(WebServer web, String target, String body) throws Exception {
    return sign(
        to(web, target).header("Content-Type", FORM).POST(BodyPublishers.ofString(body)).build());
  }

  private static BodyPublisher chunked(String body) {
    return BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(body.getBytes(UTF_8)));
  }

  private static String send(HttpRequest request) throws Exception {
    HttpResponse<String> response = HTTP.send(request, BodyHandlers.ofString());
    assertEquals(
        response.statusCode() == 401 ? List.of("Hubkey") : List.of(),
        response.headers().allValues("WWW-Authenticate"));
    return response.statusCode() + " " + response.body();
  }

  @Test
  void oddAndLongTargetsArriveAsSigned() throws Exception {
    String decomposed = "/cafe" + (char) 0x301;
    String longQuery = "/?q=" + "%20x".repeat(10_000);
    for (String target :
        List.of("", "?x", "/a?", "/a%2fb/%7e;v=1?x=1+2#top", "//a//b", decomposed, longQuery)) {
      assertEquals(ACCEPTED, send(sign(to(web, target).build())), target);
    }
  }

  @Test
  void changedRequestIsRefused() throws Exception {
    HttpRequest signed = post(web, "/a%2Fb?x=1", "body");
    for (HttpRequest.Builder changed :
        List.of(
            copy(signed).PUT(BodyPublishers.ofString("body")),
            copy(signed).POST(BodyPublishers.ofString("other")),
            copy(signed).uri(URI.create(web.url + "/a/b?x=1")),
            copy(signed).uri(URI.create(web.url + "/c/../a%2Fb?x=1")),
            copy(signed).uri(URI.create(web.url + "/a%2Fb?x=2")))) {
      assertEquals("401 REASON_BODY_MISMATCH", send(changed.build()));
    }
    assertEquals(ACCEPTED, send(signed));
    assertEquals("401 REASON_REPLAYED", send(signed));
    assertEquals(ACCEPTED, send(sign(signed)));
  }

  @Test
  void exactlyOneProofIsRequired() throws Exception {
    assertEquals("401 REASON_MALFORMED", send(to(web, "/").build()));
    HttpRequest twice = copy(post(web, "/", "")).header(HttpBinding.HEADER, "hk1.").build();
    assertEquals("401 REASON_MALFORMED", send(twice));
  }

  @ParameterizedTest
  @ValueSource(strings = {"/a/../b", "/a/.", "/%2e%2E/b", "/.%2e?x"})
  void dotSegmentsAreNotSigned(String target) {
    assertThrows(IllegalArgumentException.class, () -> sign(to(web, target).build()));
  }

  @Test
  void bodyIsBoundedWithOrWithoutLength() throws Exception {
    try (var small = new WebServer(WebServer.SENDER, localFilter())) {
      assertEquals(ACCEPTED, send(sign(to(small, "/").PUT(chunked("x".repeat(16))).build())));
      HttpRequest large = post(small, "/", "x".repeat(17));
      assertEquals("413 BODY_TOO_LARGE", send(large));
      assertEquals("413 BODY_TOO_LARGE", send(copy(large).POST(chunked("x".repeat(17))).build()));
    }
  }

  @Test
  void noVerdictKeepsTheRequestOut() throws Exception {
    var wrongToken = new HubkeyFilter(server.client("sign"), FROM_HUB);
    try (var blind = new WebServer(WebServer.SENDER, wrongToken)) {
      assertEquals("503 NO_VERDICT", send(post(blind, "/", "")));
    }
  }

  @Test
  void formThatAnEarlierFilterParsedIsNotTakenForEmpty() throws Exception {
    Filter greedy =
        (request, response, chain) -> {
          request.getParameter("pay");
          chain.doFilter(request, response);
        };
    try (var late = new WebServer(WebServer.SENDER, greedy, localFilter())) {
      for (BodyPublisher form : List.of(BodyPublishers.ofString("pay=1"), chunked("pay=1"))) {
        assertEquals("503 NO_VERDICT", send(copy(post(late, "/", "")).POST(form).build()));
      }
    }
  }

  @Test
  void chunkedBodyThatAnEarlierFilterReadIsNotTakenForEmpty() throws Exception {
    Filter parser =
        (request, response, chain) -> {
          // A parser that knows its format stops short of the end.
          request.getInputStream().readNBytes(request.getContentType() == null ? 100 : 2);
          chain.doFilter(request, response);
        };
    try (var late = new WebServer(WebServer.SENDER, parser, localFilter());
        var first = new WebServer(WebServer.SENDER, localFilter())) {
      HttpRequest empty = sign(to(late, "/").POST(BodyPublishers.noBody()).build());
      HttpRequest.Builder swapped = copy(empty).POST(chunked("{}"));
      assertEquals("503 NO_VERDICT", send(swapped.build()));
      assertEquals("503 NO_VERDICT", send(swapped.header("Content-Type", "text/json").build()));
      assertEquals(
          ACCEPTED, send(copy(empty).uri(URI.create(first.url)).POST(chunked("")).build()));
    }
  }

  @Test
  void exemptPathsMatchWholeAndUndecoded() throws Exception {
    HubkeyFilter filter = localFilter().exempt("/health");
    try (var app = new WebServer((request, response) -> response.getWriter().print("up"), filter)) {
      assertEquals("200 up", send(to(app, "/health?full").build()));
      for (String path :
          List.of("/health/", "/healthy", "/%68ealth", "/health/../a", "/health;a")) {
        assertEquals("401 REASON_MALFORMED", send(to(app, path).build()), path);
      }
    }
    assertThrows(IllegalArgumentException.class, () -> filter.exempt("health"));
    assertThrows(IllegalArgumentException.class, () -> filter.exempt("/public/*"));
  }

  @Test
  void guardsStackAndOneOfThemSpendsTheNonce() throws Exception {
    var verifier = LocalVerifier.builder().build();
    var lax = new HubkeyFilter(verifier, FROM_HUB.skipReplayCheck());
    var usual = new HubkeyFilter(verifier, FROM_HUB);
    var again = new HubkeyFilter(verifier, FROM_HUB);
    var admin = new HubkeyFilter(verifier, FROM_HUB.privilege("admin"));
    WebServer.Handler echo =
        (request, response) -> response.getWriter().print(List.of(request.getParameterValues("a")));
    try (var app = new WebServer(echo, lax, usual, again);
        var strict = new WebServer(echo, usual, admin)) {
      HttpRequest signed = post(app, "/", "a=1");
      assertEquals("200 [1]", send(signed));
      assertEquals("401 REASON_REPLAYED", send(signed));
      assertEquals("401 REASON_MISSING_PRIVILEGE", send(post(strict, "/", "a=1")));
    }
  }

  @Test
  void refusalIsLoggedWithWhatWasBound() throws Exception {
    try (var logs = new Logs()) {
      send(copy(post(web, "/api/a", "")).uri(URI.create(web.url + "/a?q=%0a'")).build());
      assertEquals(1, logs.lines(Level.FINE, "POST /a?q=%0A%27: REASON_BODY_MISMATCH").size());
    }
  }

  @Test
  void shortQueryIsRepeatedInItsHeader() throws Exception {
    HttpRequest signed = sign(to(web, "/?q='%2c?").build());
    assertEquals(List.of("q=%27%2C?"), signed.headers().allValues("Hubkey-Query"));
    for (String target : List.of("/", "/?" + "x".repeat(2_049))) {
      HttpRequest moved = sign(copy(signed).uri(URI.create(web.url + target)).build());
      assertEquals(List.of(), moved.headers().allValues("Hubkey-Query"));
    }
  }

  @Test
  void signingForAnUnseenSenderWarnsOnce() throws Exception {
    try (var logs = new Logs()) {
      assertEquals(ACCEPTED, send(signer.sign(signer.sign(to(web, "/").build()))));
      assertEquals(1, logs.warnings("redirect").size());
    }
  }

  @Test
  void formFieldsFollowThoseOfTheQuery() throws Exception {
    WebServer.Handler echo =
        (request, response) -> response.getWriter().print(List.of(request.getParameterValues("a")));
    try (var app = new WebServer(echo, localFilter())) {
      assertEquals("200 [1, 2 &]", send(post(app, "/?a=1", "a=2+%26&b")));
    }
  }

  @Test
  void asyncDispatchKeepsTheVerdictAndTheBody() throws Exception {
    WebServer.Handler echo =
        (request, response) -> {
          if (request.getDispatcherType() == DispatcherType.REQUEST) {
            request.startAsync().dispatch();
            return;
          }
          response.getWriter().print(request.getReader().readLine());
        };
    try (var app = new WebServer(echo, localFilter())) {
      assertEquals("200 hello", send(post(app, "/", "hello")));
    }
  }

  @Test
  void readListenerGetsTheBody() throws Exception {
    WebServer.Handler echo =
        (request, response) -> {
          var async = request.startAsync();
          var input = request.getInputStream();
          input.setReadListener(
              new ReadListener() {
                @Override
                public void onDataAvailable() throws IOException {
                  input.transferTo(response.getOutputStream());
                }

                @Override
                public void onAllDataRead() {
                  async.complete();
                }

                @Override
                public void onError(Throwable failure) {
                  response.setStatus(500);
                  async.complete();
                }
              });
        };
    try (var app = new WebServer(echo, localFilter())) {
      assertEquals("200 hello", send(post(app, "/", "hello")));
    }
  }
}
