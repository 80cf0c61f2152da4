package hubkey;

import static com.google.common.base.Preconditions.checkArgument;
import static hubkey.v1.Reason.REASON_ACCEPTED;
import static hubkey.v1.Reason.REASON_UNSPECIFIED;

import com.google.protobuf.ByteString;
import hubkey.v1.CertificateServiceGrpc;
import hubkey.v1.CommitRotationRequest;
import hubkey.v1.KeyGrant;
import hubkey.v1.KeyInstallation;
import hubkey.v1.KeyOffer;
import hubkey.v1.PrepareRotationRequest;
import hubkey.v1.Reason;
import hubkey.v1.RecordServiceGrpc;
import hubkey.v1.ResolveRequest;
import hubkey.v1.ResolveResponse;
import hubkey.v1.SignRequest;
import hubkey.v1.SignResponse;
import hubkey.v1.SigningServiceGrpc;
import hubkey.v1.VerificationServiceGrpc;
import hubkey.v1.VerifyBatchRequest;
import hubkey.v1.VerifyRequest;
import hubkey.v1.VerifyResponse;
import io.grpc.Channel;
import io.grpc.ChannelCredentials;
import io.grpc.InsecureChannelCredentials;
import io.grpc.MethodDescriptor;
import io.grpc.TlsChannelCredentials;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * A connection to a {@code hubkeyd}. It is thread-safe, connects on first use, gives each call a
 * deadline, and never repeats one that the server may have acted on. Bodies are hashed here, and
 * only their digests are sent.
 */
public final class Client implements Signer, Verifier, AutoCloseable {
  private static final Duration DEFAULT_TIMEOUT = Duration.ofSeconds(10);

  private final Transport transport;

  private Client(Builder settings) {
    ChannelCredentials credentials =
        settings.address.tls() ? settings.tls.build() : InsecureChannelCredentials.create();
    transport = new Transport(settings.address, credentials, settings.token, settings.timeout);
  }

  /**
   * Starts the settings for a client of the server at a URL or an invite. Plaintext is for loopback
   * only, and a bare {@code host:port} is TLS everywhere else.
   *
   * @throws IllegalArgumentException if the address is damaged or unsafe
   */
  public static Builder builder(String address) {
    return new Builder(Address.parse(address));
  }

  /**
   * Starts the settings from {@code HUBKEY_SERVER}, an invite, and {@code HUBKEY_TOKEN_FILE}.
   *
   * @throws IllegalArgumentException if either is unset, empty or unusable; the message names it
   */
  public static Builder builderFromEnvironment() {
    return builderFrom(System.getenv());
  }

  static Builder builderFrom(Map<String, String> environment) {
    String variable = "HUBKEY_SERVER";
    try {
      Builder builder = builder(required(environment.get(variable)));
      variable = "HUBKEY_TOKEN_FILE";
      return builder.tokenFile(Path.of(required(environment.get(variable))));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(variable + ": " + e.getMessage(), e);
    } catch (IOException e) {
      throw new IllegalArgumentException(variable + ": cannot read the file: " + e, e);
    }
  }

  private static String required(String value) {
    checkArgument(value != null && !value.isBlank(), "the variable is not set");
    return value;
  }

  @Override
  public SignResponse sign(byte[] body, String audience, String purpose) throws CallException {
    return sign(
        SignRequest.newBuilder()
            .setBodySha256(Sha256.of(body))
            .setAudience(audience)
            .setPurpose(purpose)
            .build());
  }

  /** Does the same, with every field of the request open to the caller. */
  public SignResponse sign(SignRequest request) throws CallException {
    checkArgument(
        Text.isUnicode(request.getAudience()) && Text.isUnicode(request.getPurpose()),
        "the audience or purpose has a lone surrogate");
    return transport.call(
        SigningServiceGrpc.getSignMethod(),
        request.hasBody()
            ? request.toBuilder().setBodySha256(Sha256.of(request.getBody())).build()
            : request);
  }

  @Override
  public VerifiedMessage verify(VerifyRequest request) throws RefusedException, NoVerdictException {
    return verdict(ask(VerificationServiceGrpc.getVerifyMethod(), outgoing(request))).orThrow();
  }

  /**
   * Has the server judge up to 1,000 messages, each made by {@link Expect#request}.
   *
   * @return one verdict for each, in order
   * @throws NoVerdictException for the whole batch
   */
  public List<Verdict> verifyBatch(List<VerifyRequest> requests) throws NoVerdictException {
    VerifyBatchRequest.Builder batch = VerifyBatchRequest.newBuilder();
    for (VerifyRequest request : requests) {
      batch.addRequests(outgoing(request));
    }
    List<VerifyResponse> responses =
        ask(VerificationServiceGrpc.getVerifyBatchMethod(), batch.build()).getResponsesList();
    if (responses.size() != batch.getRequestsCount()) {
      throw new NoVerdictException(
          responses.size() + " verdicts came for " + batch.getRequestsCount() + " messages");
    }
    var verdicts = new ArrayList<Verdict>();
    for (VerifyResponse response : responses) {
      verdicts.add(verdict(response));
    }
    return List.copyOf(verdicts);
  }

  /** Asks where a hub is and which keys speak for it. The answer is this server's word. */
  public ResolveResponse resolve(String did) throws CallException {
    return transport.call(
        RecordServiceGrpc.getResolveMethod(), ResolveRequest.newBuilder().setDid(did).build());
  }

  /**
   * Asks the server for its next key. The offer is unchecked: whoever signs for it must check its
   * proof of possession against the challenge, which is 32 random bytes.
   */
  public KeyOffer prepareRotation(byte[] challenge) throws CallException {
    var request = PrepareRotationRequest.newBuilder().setChallenge(ByteString.copyFrom(challenge));
    return transport
        .call(CertificateServiceGrpc.getPrepareRotationMethod(), request.build())
        .getOffer();
  }

  /** Switches to the offered key, given the owner's delegation and the old key's retirement. */
  public KeyInstallation commitRotation(KeyGrant grant) throws CallException {
    var request = CommitRotationRequest.newBuilder().setGrant(grant).build();
    return transport
        .call(CertificateServiceGrpc.getCommitRotationMethod(), request)
        .getInstallation();
  }

  /** Returns a channel for the stubs in {@code hubkey.v1}, with the token and the deadline. */
  public Channel channel() {
    return transport;
  }

  /** Closes the connection, and cancels the calls under way. Followers go on. */
  @Override
  public void close() {
    transport.close();
  }

  @Override
  public String toString() {
    return "Client[" + transport + "]";
  }

  /** Opens a connection of the follower's own, which outlives this client. */
  Transport followerTransport() {
    return transport.another(DEFAULT_TIMEOUT);
  }

  private <Q, A> A ask(MethodDescriptor<Q, A> method, Q request) throws NoVerdictException {
    try {
      return transport.call(method, request);
    } catch (CallException e) {
      throw new NoVerdictException(e.getMessage(), e);
    }
  }

  private static VerifyRequest outgoing(VerifyRequest request) throws NoVerdictException {
    Question.checkUnicode(request);
    return request.toBuilder().setBodySha256(Question.digest(request)).build();
  }

  private static Verdict verdict(VerifyResponse response) throws NoVerdictException {
    Reason reason = response.getReason();
    try {
      if (response.getAccepted() != (reason == REASON_ACCEPTED)) {
        throw new MalformedException("accepted and reason disagree");
      }
      if (!response.getAccepted()) {
        // A later server may refuse for a reason that has no name here.
        Reason known = reason == Reason.UNRECOGNIZED ? REASON_UNSPECIFIED : reason;
        return new Refusal(known, Text.printable(response.getDetail()));
      }
      Fields.did("hub_did", response.getHubDid());
      Fields.did("key", response.getKey());
      Fields.time("delegation_expires_at", response.getDelegationExpiresAt());
      Fields.bytes("message_id", response.getMessageId(), Sha256.SIZE);
      for (String owner : response.getOwnersList()) {
        Fields.did("owners", owner);
      }
    } catch (MalformedException e) {
      throw new NoVerdictException("the server's verdict is malformed: " + e.getMessage());
    }
    return new VerifiedMessage(
        response.getHubDid(),
        response.getKey(),
        response.getPrivilegesList(),
        response.getDelegationExpiresAt(),
        response.getMessageId(),
        response.getOwnersList());
  }

  /** Settings for a {@link Client}. A bad one is an {@link IllegalArgumentException}. */
  public static final class Builder {
    private final Address address;
    private final TlsChannelCredentials.Builder tls = TlsChannelCredentials.newBuilder();
    private BearerToken token;
    private Duration timeout = DEFAULT_TIMEOUT;

    private Builder(Address address) {
      this.address = address;
      if (address.pin() != null) {
        tls.trustManager(new PinnedTrustManager(address.pin()));
      }
    }

    /** Sends this bearer token with every call. Surrounding space is ignored. */
    public Builder token(String token) {
      this.token = BearerToken.of(token);
      return this;
    }

    /**
     * Reads the token from a file, such as the server's {@code verify.token}, and again whenever
     * the server refuses it. A call is repeated once if the file then holds another token.
     */
    public Builder tokenFile(Path file) throws IOException {
      token = BearerToken.read(file);
      return this;
    }

    /**
     * Trusts the CAs in a PEM file, or the server's own certificate, instead of the system's. A pin
     * in the address overrides both.
     */
    public Builder caFile(Path file) throws IOException {
      requireTls("a CA file");
      byte[] pem = certificates(file);
      if (address.pin() == null) {
        tls.trustManager(new ByteArrayInputStream(pem));
      }
      return this;
    }

    /** Presents a client certificate, from PEM files with the key in PKCS #8. */
    public Builder identity(Path certificate, Path key) throws IOException {
      requireTls("a client certificate");
      tls.keyManager(
          new ByteArrayInputStream(certificates(certificate)),
          new ByteArrayInputStream(Files.readAllBytes(key)));
      return this;
    }

    /** Sets the deadline of each call but a stream; 10 seconds by default. */
    public Builder timeout(Duration timeout) {
      checkArgument(timeout.compareTo(Duration.ZERO) > 0, "the timeout must be positive");
      this.timeout = timeout;
      return this;
    }

    /** Makes the client, which connects on first use. */
    public Client build() {
      return new Client(this);
    }

    private void requireTls(String what) {
      checkArgument(
          address.tls(), "%s is plaintext, so it cannot use %s; use https", address, what);
    }

    private static byte[] certificates(Path file) throws IOException {
      byte[] pem = Files.readAllBytes(file);
      String problem = file + " holds no PEM certificate";
      try {
        var factory = CertificateFactory.getInstance("X.509");
        checkArgument(
            !factory.generateCertificates(new ByteArrayInputStream(pem)).isEmpty(), problem);
      } catch (CertificateException e) {
        throw new IllegalArgumentException(problem, e);
      }
      return pem;
    }
  }
}
