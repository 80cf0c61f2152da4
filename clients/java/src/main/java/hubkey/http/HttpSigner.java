package hubkey.http;

import static com.google.common.base.Preconditions.checkArgument;
import static java.util.Objects.requireNonNull;

import hubkey.CallException;
import hubkey.Client;
import hubkey.Signer;
import hubkey.internal.Log;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpRequest.BodyPublisher;
import java.net.http.HttpRequest.BodyPublishers;
import java.nio.ByteBuffer;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Flow;
import java.util.regex.Pattern;

/** Signs {@code java.net.http} requests for one audience. It is thread-safe. */
public final class HttpSigner {
  private static final Pattern DOT_SEGMENT = Pattern.compile("/(\\.|%2[eE]){1,2}(/|$)");

  /** Repeats the bound query for receivers whose framework rewrites it, as Next.js does. */
  private static final String QUERY = "Hubkey-Query";

  private static final int MAX_QUERY = 2_048;

  private final Signer signer;
  private final String audience;

  /** Signs through a client that has a sign token. */
  public HttpSigner(Client client, String audience) {
    this((Signer) client, audience);
  }

  /** Signs through any signer, such as a test's hub. */
  public HttpSigner(Signer signer, String audience) {
    this.signer = requireNonNull(signer, "the signer is unset");
    this.audience = requireNonNull(audience, "the audience is unset");
  }

  /**
   * Returns a copy of the request with its proof, for {@code sender} to send. The body is read into
   * memory, so that the bytes sent are the bytes signed. A proof is good for one request: sign
   * again before a retry, or a redirect within the origin.
   *
   * @throws IllegalArgumentException if {@code sender} follows redirects, and so would hand the
   *     unspent proof to any origin, or if the path has a {@code .} or {@code ..} segment
   * @throws IOException if the body cannot be read
   */
  public HttpRequest sign(HttpRequest request, HttpClient sender)
      throws CallException, IOException, InterruptedException {
    checkArgument(
        sender.followRedirects() == HttpClient.Redirect.NEVER,
        "this HttpClient would pass the proof on in a redirect; build it with Redirect.NEVER");
    return withProof(request);
  }

  /** Does the same, but cannot check the sender for redirects, and warns of that once. */
  public HttpRequest sign(HttpRequest request)
      throws CallException, IOException, InterruptedException {
    Log.warnOnce(
        "HttpSigner.sign(request) cannot tell whether a redirect would pass the proof to another"
            + " origin; call sign(request, httpClient)");
    return withProof(request);
  }

  private HttpRequest withProof(HttpRequest request)
      throws CallException, IOException, InterruptedException {
    // HttpClient normalises non-ASCII text as it escapes it, so that has to happen before signing.
    URI uri = URI.create(request.uri().toASCIIString());
    checkArgument(
        !DOT_SEGMENT.matcher(uri.getRawPath()).find(),
        "the path has a . or .. segment, which receivers treat differently; resolve it first");
    HttpRequest.Builder signed =
        HttpRequest.newBuilder(
                request,
                (name, value) ->
                    !name.equalsIgnoreCase(HttpBinding.HEADER) && !name.equalsIgnoreCase(QUERY))
            .uri(uri);
    String[] target = HttpBinding.target(uri.getRawPath(), uri.getRawQuery()).split("\\?", 2);
    if (target.length == 2 && target[1].length() <= MAX_QUERY) {
      signed.header(QUERY, target[1]);
    }
    byte[] body = new byte[0];
    if (request.bodyPublisher().isPresent()) {
      body = read(request.bodyPublisher().get());
      signed.method(request.method(), BodyPublishers.ofByteArray(body));
    }
    byte[] message =
        HttpBinding.message(request.method(), uri.getRawPath(), uri.getRawQuery(), body);
    String proof = signer.sign(message, audience, HttpBinding.PURPOSE).getProof();
    return signed.header(HttpBinding.HEADER, proof).build();
  }

  private static byte[] read(BodyPublisher publisher) throws IOException, InterruptedException {
    var collector = new Collector();
    publisher.subscribe(collector);
    try {
      return collector.body.get();
    } catch (ExecutionException e) {
      throw new IOException("cannot read the request's body", e.getCause());
    }
  }

  private static final class Collector implements Flow.Subscriber<ByteBuffer> {
    private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    private final CompletableFuture<byte[]> body = new CompletableFuture<>();

    @Override
    public void onSubscribe(Flow.Subscription subscription) {
      subscription.request(Long.MAX_VALUE);
    }

    @Override
    public void onNext(ByteBuffer buffer) {
      byte[] chunk = new byte[buffer.remaining()];
      buffer.get(chunk);
      bytes.writeBytes(chunk);
    }

    @Override
    public void onError(Throwable failure) {
      body.completeExceptionally(failure);
    }

    @Override
    public void onComplete() {
      body.complete(bytes.toByteArray());
    }
  }
}
