package hubkey;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.List;

/** Runs the example, whose command is the arguments, against a buyer's and a shop's server. */
final class ExampleTool {
  private ExampleTool() {}

  public static void main(String[] args) throws Exception {
    try (var buyer = new Hubkeyd("--tls");
        var shop = new Hubkeyd()) {
      buyer.claim(Scene.HUB);
      var command = new ArrayList<>(List.of(args));
      command.addAll(List.of(buyer.invite(), buyer.data.resolve("sign.token").toString()));
      command.addAll(List.of(shop.invite(), shop.data.resolve("verify.token").toString()));
      command.add(Scene.HUB.did);
      Process example =
          new ProcessBuilder(command).redirectError(ProcessBuilder.Redirect.INHERIT).start();
      assertEquals(
          List.of(
              "server: from " + Scene.HUB.did,
              "in process: from " + Scene.HUB.did,
              "again: REASON_REPLAYED"),
          example.inputReader().lines().toList());
      assertEquals(0, example.waitFor());
    }
    System.out.println("The installed jar verified the example's message.");
  }
}
