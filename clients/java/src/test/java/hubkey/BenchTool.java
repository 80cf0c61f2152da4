package hubkey;

import com.google.crypto.tink.subtle.Ed25519Verify;
import hubkey.internal.Formats;
import hubkey.v1.Envelope;
import hubkey.v1.Proof;
import java.security.GeneralSecurityException;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;

/** Times a verdict with a known delegation against Tink's bare check of the same signature. */
final class BenchTool {
  private static final int WARM_UP_ROUNDS = 120;
  private static final int ROUNDS = 61;
  private static final int ROUND_SIZE = 50;

  private record Sample(String proof, byte[] body, byte[] signed, byte[] signature) {}

  private BenchTool() {}

  public static void main(String[] args) throws GeneralSecurityException, HubkeyException {
    Envelope delegation = Scene.HUB.delegate(Scene.KEY.did, Instant.now().getEpochSecond());
    var bare = new Ed25519Verify(Scene.KEY.publicKey);
    var random = new Random(1);
    long[] bareNanos = new long[ROUNDS];
    long[] verdictNanos = new long[ROUNDS];
    try (var verifier = LocalVerifier.builder().build()) {
      for (int round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
        List<Sample> samples = samples(delegation, random);
        long start = System.nanoTime();
        for (Sample sample : samples) {
          bare.verify(sample.signature(), sample.signed());
        }
        long middle = System.nanoTime();
        for (Sample sample : samples) {
          verifier.verify(sample.proof(), sample.body(), Scene.FROM_HUB);
        }
        if (round >= 0) {
          verdictNanos[round] = System.nanoTime() - middle;
          bareNanos[round] = middle - start;
        }
      }
    }
    System.out.printf(
        Locale.ROOT,
        "{\"bare_us\": %.1f, \"verdict_us\": %.1f}%n",
        medianMicros(bareNanos),
        medianMicros(verdictNanos));
  }

  private static List<Sample> samples(Envelope delegation, Random random) {
    var samples = new ArrayList<Sample>();
    while (samples.size() < ROUND_SIZE) {
      byte[] body = new byte[256];
      random.nextBytes(body);
      Proof proof =
          Scene.KEY.prove(Scene.HUB, delegation, body, "", Instant.now().getEpochSecond());
      byte[] signature = proof.getMessage().getSignatures(0).getSig().toByteArray();
      samples.add(
          new Sample(
              TestKey.text(proof), body, Formats.signingInput(proof.getMessage()), signature));
    }
    return samples;
  }

  private static double medianMicros(long[] rounds) {
    Arrays.sort(rounds);
    return rounds[rounds.length / 2] / 1000.0 / ROUND_SIZE;
  }
}
