package hubkey;

import static com.google.common.base.Preconditions.checkArgument;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import hubkey.grpc.GrpcGuard;
import hubkey.grpc.GrpcSigner;
import hubkey.http.HttpBinding;
import hubkey.http.HttpSigner;
import hubkey.http.HubkeyFilter;
import hubkey.redis.RedisReplayStore;
import io.grpc.Channel;
import io.grpc.ClientInterceptors;
import io.grpc.ManagedChannel;
import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublishers;
import java.net.http.HttpResponse.BodyHandlers;
import java.nio.file.Path;
import java.util.Base64;
import java.util.HashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** The two ends of a signed HTTP request or gRPC call, for tests across languages. */
final class InteropTool {
  private static final Pattern URL =
      Pattern.compile("(https?://[^/?#]+)([^?#]*)(?:\\?([^#]*))?(?:#.*)?", Pattern.DOTALL);

  private final Map<String, String> flags = new HashMap<>();

  private InteropTool(String[] args) {
    for (int at = 1; at < args.length; at += 2) {
      flags.put(args[at], args[at + 1]);
    }
  }

  public static void main(String[] args) throws Exception {
    checkArgument(
        args.length % 2 == 1 && args[0].matches("(grpc-)?(serve|send)"),
        "usage: interop serve|send|grpc-serve|grpc-send --FLAG VALUE ...");
    var tool = new InteropTool(args);
    try (Client client = tool.connect()) {
      switch (args[0]) {
        case "send" -> tool.send(client);
        case "grpc-send" -> tool.sendGrpc(client);
        case "serve" -> tool.serve(tool.verifier(client));
        default -> tool.serveGrpc(tool.verifier(client));
      }
    }
  }

  private String flag(String name) {
    checkArgument(flags.containsKey(name), "%s is required", name);
    return flags.get(name);
  }

  private Client connect() throws IOException {
    Client.Builder builder =
        Client.builder(flag("--server"))
            .tokenFile(Path.of(flag("--token-file")))
            .timeout(Hubkeyd.PATIENCE);
    if (flags.containsKey("--ca-file")) {
      builder.caFile(Path.of(flag("--ca-file")));
    }
    return builder.build();
  }

  /** It lasts as long as the process. */
  private Verifier verifier(Client client) throws InterruptedException, NoVerdictException {
    if (flag("--verifier").equals("remote")) {
      return client;
    }
    checkArgument(flag("--verifier").equals("local"), "--verifier is remote or local");
    LocalVerifier.Builder settings = LocalVerifier.builder().follow(client);
    if (flags.containsKey("--redis")) {
      URI url = URI.create(flag("--redis"));
      settings.replayStore(new RedisReplayStore(Redis.connect(url.getHost(), url.getPort())));
    }
    LocalVerifier local = settings.build();
    local.awaitCaughtUp(Hubkeyd.PATIENCE);
    return local;
  }

  private Expect expect() {
    return Expect.defaults().audience(flag("--audience")).hub(flag("--expected-hub"));
  }

  private void serve(Verifier verifier) throws Exception {
    try (var server = new WebServer(WebServer.SENDER, new HubkeyFilter(verifier, expect()))) {
      System.out.println(server.url);
      System.in.transferTo(OutputStream.nullOutputStream());
    }
  }

  private void serveGrpc(Verifier verifier) throws IOException {
    try (var server =
        new GrpcServer(new GrpcGuard(verifier, expect()).protect(GrpcServer.SERVICE))) {
      System.out.println(server.address);
      System.in.transferTo(OutputStream.nullOutputStream());
    }
  }

  private void sendGrpc(Client client) throws IOException {
    var signer = new GrpcSigner(client, flag("--audience"));
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      JsonObject json = JsonParser.parseString(line).getAsJsonObject();
      ManagedChannel channel = GrpcServer.connect(json.get("address").getAsString());
      Channel signed = ClientInterceptors.intercept(channel, signer);
      System.out.println(
          Text.printable(GrpcServer.getChain(signed, json.get("did").getAsString())));
      channel.shutdownNow();
    }
  }

  private void send(Client client) throws IOException, InterruptedException {
    var signer = new HttpSigner(client, flag("--audience"));
    var http = HttpClient.newBuilder().version(HttpClient.Version.HTTP_1_1).build();
    var input = new BufferedReader(new InputStreamReader(System.in, UTF_8));
    for (String line = input.readLine(); line != null; line = input.readLine()) {
      try {
        var response = http.send(signer.sign(request(line), http), BodyHandlers.ofString());
        System.out.println(response.statusCode() + " " + Text.printable(response.body()));
      } catch (CallException | IOException | RuntimeException e) {
        System.out.println("ERROR " + Text.printable(e.toString()));
      }
    }
  }

  private static HttpRequest request(String line) {
    JsonObject json = JsonParser.parseString(line).getAsJsonObject();
    String body = json.has("body") ? json.get("body").getAsString() : "";
    return HttpRequest.newBuilder(uri(json.get("url").getAsString()))
        .method(
            json.get("method").getAsString(),
            BodyPublishers.ofByteArray(Base64.getDecoder().decode(body)))
        .timeout(Hubkeyd.PATIENCE)
        .build();
  }

  /** Escapes what java.net.URI refuses, such as spaces, as other languages' libraries do. */
  private static URI uri(String url) {
    try {
      return URI.create(url);
    } catch (IllegalArgumentException e) {
      Matcher parts = URL.matcher(url);
      checkArgument(parts.matches(), "not an HTTP URL");
      return URI.create(parts.group(1) + HttpBinding.target(parts.group(2), parts.group(3)));
    }
  }
}
