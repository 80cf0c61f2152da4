package hubkey;

import static org.junit.jupiter.api.Assertions.assertEquals;

import java.util.ArrayList;
import java.util.List;

/** Runs the example, whose command is the arguments, against a claimed server with TLS. */
final class ExampleTool {
  private ExampleTool() {}

  public static void main(String[] args) throws Exception {
    try (var server = new Hubkeyd("--tls")) {
      server.claim(Scene.HUB);
      var command = new ArrayList<>(List.of(args));
      command.addAll(List.of(server.invite(), server.data.toString()));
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
