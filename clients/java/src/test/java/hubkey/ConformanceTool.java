package hubkey;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.gson.JsonElement;
import com.google.gson.JsonObject;
import com.google.gson.JsonParser;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Message;
import com.google.protobuf.util.JsonFormat;
import hubkey.v1.Envelope;
import hubkey.v1.Reason;
import hubkey.v1.VerifyRequest;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.time.Clock;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.List;
import java.util.StringJoiner;

/** Answers each line of JSON on standard input with a line of verdicts. */
final class ConformanceTool {
  private ConformanceTool() {}

  public static void main(String[] args) {
    new BufferedReader(new InputStreamReader(System.in, UTF_8))
        .lines()
        .filter(line -> !line.isBlank())
        .forEach(line -> System.out.println(answer(line)));
  }

  static String answer(String line) {
    JsonObject scene = JsonParser.parseString(line).getAsJsonObject();
    Clock clock = Clock.fixed(Instant.ofEpochSecond(scene.get("now").getAsLong()), ZoneOffset.UTC);
    var verdicts = new StringJoiner(" ");
    try (var verifier = LocalVerifier.builder().acceptUnknownHubs().clock(clock).build()) {
      for (JsonElement json : list(scene, "records")) {
        Envelope.Builder record = Envelope.newBuilder();
        if (read(json, record)) {
          verifier.offer(record.build());
        }
      }
      for (JsonElement json : list(scene, "requests")) {
        VerifyRequest.Builder request = VerifyRequest.newBuilder();
        try {
          verdicts.add(read(json, request) ? reason(verifier, request.build()).name() : "ERROR");
        } catch (NoVerdictException e) {
          verdicts.add("ERROR");
        }
      }
    }
    return verdicts.toString();
  }

  private static Reason reason(Verifier verifier, VerifyRequest request) throws NoVerdictException {
    try {
      verifier.verify(request);
      return Reason.REASON_ACCEPTED;
    } catch (RefusedException e) {
      return e.reason();
    }
  }

  private static List<JsonElement> list(JsonObject scene, String name) {
    JsonElement value = scene.get(name);
    return value != null && value.isJsonArray() ? value.getAsJsonArray().asList() : List.of();
  }

  private static boolean read(JsonElement json, Message.Builder into) {
    String text = json.toString();
    try {
      JsonFormat.parser().merge(text, into);
      return Text.isUnicode(text);
    } catch (InvalidProtocolBufferException e) {
      return false;
    }
  }
}
