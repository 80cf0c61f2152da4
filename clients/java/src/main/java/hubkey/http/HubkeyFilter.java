package hubkey.http;

import static com.google.common.base.Preconditions.checkArgument;
import static jakarta.servlet.http.HttpServletResponse.SC_REQUEST_ENTITY_TOO_LARGE;
import static jakarta.servlet.http.HttpServletResponse.SC_SERVICE_UNAVAILABLE;
import static jakarta.servlet.http.HttpServletResponse.SC_UNAUTHORIZED;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static java.util.Objects.requireNonNull;

import hubkey.Expect;
import hubkey.NoVerdictException;
import hubkey.RefusedException;
import hubkey.VerifiedMessage;
import hubkey.Verifier;
import hubkey.v1.Reason;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.lang.System.Logger.Level;
import java.util.Collections;
import java.util.List;

/**
 * Lets a request through only if its {@code Hubkey-Proof} header is accepted. Put it before every
 * filter that reads the body or the parameters, or rewrites the path.
 */
public final class HubkeyFilter implements Filter {
  private static final System.Logger LOG = System.getLogger("hubkey");
  private static final String ATTRIBUTE = HubkeyFilter.class.getName();
  private static final int DEFAULT_MAX_BODY = 1 << 20;

  private final Verifier verifier;
  private final Expect expect;
  private final int maxBody;

  private record Acceptance(HubkeyFilter filter, VerifiedMessage message) {}

  /** Takes bodies of up to 1 MiB. The purpose in {@code expect} is replaced by HTTP's own. */
  public HubkeyFilter(Verifier verifier, Expect expect) {
    this(verifier, expect, DEFAULT_MAX_BODY);
  }

  /** Takes bodies of up to {@code maxBody} bytes, which it holds in memory. */
  public HubkeyFilter(Verifier verifier, Expect expect, int maxBody) {
    checkArgument(maxBody >= 0, "the body limit must not be negative");
    this.verifier = requireNonNull(verifier);
    this.expect = expect.purpose(HttpBinding.PURPOSE);
    this.maxBody = maxBody;
  }

  /**
   * Returns who sent a request that the filter let through.
   *
   * @throws IllegalStateException if the request has not passed the filter
   */
  public static VerifiedMessage sender(ServletRequest request) {
    if (request.getAttribute(ATTRIBUTE) instanceof Acceptance acceptance) {
      return acceptance.message();
    }
    throw new IllegalStateException("the request has not passed a HubkeyFilter; check its mapping");
  }

  @Override
  public void doFilter(ServletRequest request, ServletResponse response, FilterChain chain)
      throws IOException, ServletException {
    // A forward or an async dispatch is the same request again, and its nonce is spent.
    if (request.getDispatcherType() != DispatcherType.REQUEST
        && request.getAttribute(ATTRIBUTE) instanceof Acceptance acceptance
        && acceptance.filter() == this) {
      chain.doFilter(request, response);
    } else if (request instanceof HttpServletRequest http
        && response instanceof HttpServletResponse reply) {
      check(http, reply, chain);
    } else {
      throw new ServletException("HubkeyFilter takes HTTP requests only");
    }
  }

  private void check(HttpServletRequest request, HttpServletResponse response, FilterChain chain)
      throws IOException, ServletException {
    List<String> proofs = Collections.list(request.getHeaders(HttpBinding.HEADER));
    if (proofs.size() != 1) {
      refuse(response, SC_UNAUTHORIZED, Reason.REASON_MALFORMED.name());
      return;
    }
    byte[] body;
    try {
      body = readBody(request);
      if (body == null) {
        refuse(response, SC_REQUEST_ENTITY_TOO_LARGE, "BODY_TOO_LARGE");
        return;
      }
      VerifiedMessage message = verifier.verify(proofs.get(0), bind(request, body), expect);
      request.setAttribute(ATTRIBUTE, new Acceptance(this, message));
    } catch (RefusedException e) {
      LOG.log(Level.DEBUG, "refused a request: {0}", e.getMessage());
      refuse(response, SC_UNAUTHORIZED, e.reason().name());
      return;
    } catch (NoVerdictException e) {
      LOG.log(Level.WARNING, "no verdict on a request: {0}", e.getMessage());
      refuse(response, SC_SERVICE_UNAVAILABLE, "NO_VERDICT");
      return;
    }
    chain.doFilter(new BufferedRequest(request, response, body), response);
  }

  /** Null if the body is over the limit. */
  private byte[] readBody(HttpServletRequest request) throws IOException, NoVerdictException {
    long declared = request.getContentLengthLong();
    if (declared > maxBody) {
      return null;
    }
    String taken = "something has read the body already; put HubkeyFilter first";
    byte[] body;
    try {
      body = request.getInputStream().readNBytes(maxBody);
      if (request.getInputStream().read() >= 0) {
        return null;
      }
    } catch (IllegalStateException e) {
      throw new NoVerdictException(taken, e);
    }
    // Otherwise a proof for an empty body would vouch for a form that the container has parsed.
    if (declared >= 0 ? body.length != declared : body.length == 0 && streamsForm(request)) {
      throw new NoVerdictException(taken);
    }
    return body;
  }

  /** Whether a request of unknown length may have had a body that containers parse on demand. */
  private static boolean streamsForm(HttpServletRequest request) {
    boolean streamed =
        request.getProtocol().startsWith("HTTP/1")
            ? request.getHeader("Transfer-Encoding") != null
            : !request.getMethod().equals("GET") && !request.getMethod().equals("HEAD");
    return streamed
        && (BufferedRequest.hasType(request, BufferedRequest.FORM)
            || BufferedRequest.hasType(request, "multipart/form-data"));
  }

  private static byte[] bind(HttpServletRequest request, byte[] body) throws NoVerdictException {
    if (request.getRequestURI() == null) {
      throw new NoVerdictException("the request has no raw target");
    }
    try {
      return HttpBinding.message(
          request.getMethod(), request.getRequestURI(), request.getQueryString(), body);
    } catch (IllegalArgumentException e) {
      throw new NoVerdictException("the request cannot be bound: " + e.getMessage(), e);
    }
  }

  private static void refuse(HttpServletResponse response, int status, String text)
      throws IOException {
    response.setStatus(status);
    if (status == SC_UNAUTHORIZED) {
      response.setHeader("WWW-Authenticate", "Hubkey");
    }
    response.setContentType("text/plain;charset=utf-8");
    response.setContentLength(text.length());
    response.getOutputStream().write(text.getBytes(US_ASCII));
  }
}
