package hubkey;

import com.google.common.io.MoreFiles;
import com.google.common.io.RecursiveDeleteOption;
import com.google.protobuf.ByteString;
import hubkey.v1.ClaimRequest;
import hubkey.v1.Envelope;
import hubkey.v1.HubServiceGrpc;
import hubkey.v1.KeyGrant;
import hubkey.v1.KeyOffer;
import hubkey.v1.KeyPossession;
import hubkey.v1.PrepareClaimRequest;
import hubkey.v1.PublishRequest;
import hubkey.v1.RecordServiceGrpc;
import java.io.IOException;
import java.net.URI;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;

/** A real server on loopback, with a data directory of its own. */
final class Hubkeyd implements AutoCloseable {
  static final Duration PATIENCE = Duration.ofSeconds(60);

  final Path data;
  private final Path home;
  private final List<String> flags;
  private final List<Client> clients = new ArrayList<>();
  private Process process;
  private String invite;

  Hubkeyd(String... flags) throws IOException {
    this.flags = List.of(flags);
    home = Files.createTempDirectory("hubkey-java");
    data = home.resolve("data");
    start("127.0.0.1:0");
  }

  String invite() {
    return invite;
  }

  /** The invite without its pin. */
  String url() {
    return invite.split("#")[0];
  }

  Client client(String role) throws IOException {
    return client(Client.builder(invite), role);
  }

  /** The client is closed with the server. */
  Client client(Client.Builder builder, String role) throws IOException {
    Client client = builder.tokenFile(data.resolve(role + ".token")).timeout(PATIENCE).build();
    clients.add(client);
    return client;
  }

  /** Binds the server to a hub, and returns the DID of its key. */
  String claim(TestKey owner) throws IOException {
    var stub = HubServiceGrpc.newBlockingStub(client("admin").channel());
    var request =
        PrepareClaimRequest.newBuilder()
            .setHubDid(owner.did)
            .setChallenge(ByteString.copyFrom(new byte[32]));
    String key = offeredKey(stub.prepareClaim(request.build()).getOffer());
    var grant =
        KeyGrant.newBuilder().addRecords(owner.delegate(key, Instant.now().getEpochSecond()));
    stub.claim(ClaimRequest.newBuilder().setGrant(grant).build());
    return key;
  }

  static String offeredKey(KeyOffer offer) throws IOException {
    return KeyPossession.parseFrom(offer.getPossession().getPayload()).getKey();
  }

  void publish(Envelope record) throws IOException {
    var result =
        RecordServiceGrpc.newBlockingStub(client("admin").channel())
            .publish(PublishRequest.newBuilder().addRecords(record).build())
            .getResults(0);
    if (!result.getStored()) {
      throw new IOException("not stored: " + result.getDetail());
    }
  }

  void stop() {
    process.destroyForcibly().onExit().join();
  }

  void startAgain() throws IOException {
    start(URI.create(invite).getAuthority());
  }

  @Override
  public void close() throws IOException {
    clients.forEach(Client::close);
    stop();
    MoreFiles.deleteRecursively(home, RecursiveDeleteOption.ALLOW_INSECURE);
  }

  private void start(String listen) throws IOException {
    String program = System.getenv().getOrDefault("HUBKEYD_BIN", "../../target/debug/hubkeyd");
    var command =
        new ArrayList<>(List.of(program, "--data-dir", data.toString(), "--listen", listen));
    command.addAll(flags);
    Path log = home.resolve("log");
    process = new ProcessBuilder(command).redirectError(log.toFile()).start();
    String line =
        CompletableFuture.supplyAsync(() -> process.inputReader().lines().findFirst().orElse(""))
            .completeOnTimeout("", PATIENCE.toSeconds(), TimeUnit.SECONDS)
            .join();
    if (!line.startsWith("invite: ")) {
      stop();
      throw new IOException("hubkeyd did not start: " + Files.readString(log));
    }
    invite = line.substring("invite: ".length());
  }
}
