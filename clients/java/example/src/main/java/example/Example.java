package example;

import static java.nio.charset.StandardCharsets.UTF_8;

import hubkey.Client;
import hubkey.Expect;
import hubkey.LocalVerifier;
import hubkey.RefusedException;
import hubkey.v1.SignResponse;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/** Signs a message at the buyer's server, and verifies it at the shop's and in process. */
public final class Example {
  private Example() {}

  /** Takes each server's invite and token file, and the buyer's DID. */
  public static void main(String[] args) throws Exception {
    if (args.length != 5) {
      System.err.println(
          "usage: Example BUYER_SERVER SIGN_TOKEN_FILE SHOP_SERVER VERIFY_TOKEN_FILE BUYER_DID");
      System.exit(2);
    }
    String buyerDid = args[4];
    try (var signer = Client.builder(args[0]).tokenFile(Path.of(args[1])).build();
        var client = Client.builder(args[2]).tokenFile(Path.of(args[3])).build();
        var local = LocalVerifier.builder().follow(client, List.of(buyerDid)).build()) {
      byte[] body = "one coffee".getBytes(UTF_8);
      SignResponse signed = signer.sign(body, "shop", "order");
      Expect expect = Expect.defaults().audience("shop").purpose("order").hub(buyerDid);

      System.out.println("server: from " + client.verify(signed.getProof(), body, expect).hub());

      // This verifier has a replay store of its own, so it too accepts the proof once.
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
