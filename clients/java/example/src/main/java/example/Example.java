package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import hubkey.Client;
import hubkey.Expect;
import hubkey.LocalVerifier;
import hubkey.RefusedException;
import hubkey.v1.SignResponse;
import java.nio.file.Path;
import java.time.Duration;

/** Signs a message at a claimed server, and verifies it there and in process. */
public final class Example {
  private Example() {}

  /** Takes the server's invite and its data directory. */
  public static void main(String[] args) throws Exception {
    if (args.length != 2) {
      System.err.println("usage: example.Example INVITE DATA_DIR");
      System.exit(2);
    }
    try (var signer = Client.builder(args[0]).tokenFile(Path.of(args[1], "sign.token")).build();
        var client = Client.builder(args[0]).tokenFile(Path.of(args[1], "verify.token")).build();
        // A server cannot vouch that its own hub is unrevoked, and this example has no other.
        var local = LocalVerifier.builder().follow(client).noStalenessLimit().build()) {
      byte[] body = "one coffee".getBytes(UTF_8);
      SignResponse signed = signer.sign(body, "cafe", "order");
      Expect expect = Expect.defaults().audience("cafe").purpose("order").hub(signed.getHubDid());

      System.out.println("server: from " + client.verify(signed.getProof(), body, expect).hub());

      local.awaitCaughtUp(Duration.ofSeconds(30));
      System.out.println("in process: from " + local.verify(signed.getProof(), body, expect).hub());
      try {
        local.verify(signed.getProof(), body, expect);
      } catch (RefusedException e) {
        System.out.println("again: " + e.reason());
      }
    }
  }
}
