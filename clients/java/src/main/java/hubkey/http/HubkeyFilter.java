package hubkey.http;

import static com.google.common.base.Preconditions.checkArgument;
import static jakarta.servlet.http.HttpServletResponse.SC_REQUEST_ENTITY_TOO_LARGE;
import static jakarta.servlet.http.HttpServletResponse.SC_SERVICE_UNAVAILABLE;
import static jakarta.servlet.http.HttpServletResponse.SC_UNAUTHORIZED;
import static java.nio.charset.StandardCharsets.US_ASCII;

import hubkey.Expect;
import hubkey.VerifiedMessage;
import hubkey.Verifier;
import hubkey.internal.Guard;
import hubkey.internal.Guard.Denial;
import jakarta.servlet.Filter;
import jakarta.servlet.FilterChain;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.ServletRequest;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.Collections;
import java.util.HashSet;
import java.util.Set;

/**
 * Lets a request through only if its {@code Hubkey-Proof} header is accepted. Put it before every
 * filter that reads the body or the parameters, or rewrites the path. Several may guard one
 * request: each applies its own expectations, and the nonce is spent once.
 */
public final class HubkeyFilter implements Filter {
  private static final String ATTRIBUTE = HubkeyFilter.class.getName();
  private static final String BODY_TAKEN =
      "something has read the body already; put HubkeyFilter first";

  private final Guard guard;
  private final Set<String> exempt;

  /** Takes bodies of up to 1 MiB. The purpose in {@code expect} is replaced by HTTP's own. */
  public HubkeyFilter(Verifier verifier, Expect expect) {
    this(verifier, expect, Guard.DEFAULT_MAX_BODY);
  }

  /** Takes bodies of up to {@code maxBody} bytes, which it holds in memory. */
  public HubkeyFilter(Verifier verifier, Expect expect, int maxBody) {
    this(new Guard(verifier, expect, maxBody), Set.of());
  }

  private HubkeyFilter(Guard guard, Set<String> exempt) {
    this.guard = guard;
    this.exempt = exempt;
  }

  /**
   * Returns a copy that lets these paths through unchecked. Each is compared whole with {@code
   * getRequestURI()}, which is not decoded and includes the context path.
   */
  public HubkeyFilter exempt(String... paths) {
    var all = new HashSet<>(exempt);
    for (String path : paths) {
      checkArgument(
          path != null && path.matches("/[^?#*{]*"),
          "an exempt path is one exact path that starts with /, unlike %s",
          path);
      all.add(path);
    }
    return new HubkeyFilter(guard, all);
  }

  /**
   * Returns who sent a request that the filter let through.
   *
   * @throws IllegalStateException if the request is exempt or has not passed the filter
   */
  public static VerifiedMessage sender(ServletRequest request) {
    if (request.getAttribute(ATTRIBUTE) instanceof Guard.Pass pass) {
      return pass.sender();
    }
    throw new IllegalStateException("the request has not passed a HubkeyFilter; check its mapping");
  }

  @Override
  public void doFilter(ServletRequest request, ServletResponse response, FilterChain chain)
      throws IOException, ServletException {
    if (!(request instanceof HttpServletRequest http
        && response instanceof HttpServletResponse reply)) {
      throw new ServletException("HubkeyFilter takes HTTP requests only");
    }
    ServletRequest checked;
    try {
      checked = check(http, reply);
    } catch (Denial denial) {
      answer(reply, denial);
      return;
    }
    chain.doFilter(checked, response);
  }

  /** Returns the request for the application. */
  private ServletRequest check(HttpServletRequest request, HttpServletResponse response)
      throws IOException, Denial {
    if (request.getRequestURI() != null && exempt.contains(request.getRequestURI())) {
      return request;
    }
    // Behind another guard, or in a forward or an async dispatch, the request is bound already.
    if (request.getAttribute(ATTRIBUTE) instanceof Guard.Pass earlier) {
      request.setAttribute(ATTRIBUTE, guard.admit(earlier));
      return request;
    }
    String label = label(request);
    String proof = Guard.onlyProof(label, Collections.list(request.getHeaders(HttpBinding.HEADER)));
    byte[] body = readBody(request, label);
    byte[] message =
        HttpBinding.message(
            request.getMethod(), request.getRequestURI(), request.getQueryString(), body);
    request.setAttribute(
        ATTRIBUTE, guard.admit(new Guard.Bound(label, proof, message, body.length)));
    return new BufferedRequest(request, response, body);
  }

  /** The method and the target as they are bound, which is in printable ASCII. */
  private static String label(HttpServletRequest request) throws Denial {
    if (request.getRequestURI() == null) {
      throw Guard.noVerdict("a request", "it has no raw target");
    }
    try {
      return HttpBinding.method(request.getMethod())
          + " "
          + HttpBinding.target(request.getRequestURI(), request.getQueryString());
    } catch (IllegalArgumentException e) {
      throw Guard.noVerdict("a request", "it cannot be bound: " + e.getMessage());
    }
  }

  /** Otherwise a proof for an empty body would vouch for one that an earlier filter has taken. */
  private byte[] readBody(HttpServletRequest request, String label) throws IOException, Denial {
    long declared = request.getContentLengthLong();
    guard.checkSize(label, declared);
    try {
      ServletInputStream stream = request.getInputStream();
      boolean mayBeTaken = declared < 0 && hadUnsizedBody(request, stream);
      byte[] body = stream.readNBytes(guard.maxBody());
      guard.checkSize(label, body.length + (stream.read() < 0 ? 0L : 1L));
      if (declared >= 0 ? body.length != declared : body.length == 0 && mayBeTaken) {
        throw Guard.noVerdict(label, BODY_TAKEN);
      }
      return body;
    } catch (IllegalStateException e) {
      throw Guard.noVerdict(label, BODY_TAKEN);
    }
  }

  /** Whether a request with no length shows signs of a body, before this filter has read any. */
  private static boolean hadUnsizedBody(HttpServletRequest request, ServletInputStream stream) {
    boolean typed = request.getContentType() != null;
    if (request.getProtocol().startsWith("HTTP/1")) {
      // Only reading finds the last chunk.
      return request.getHeader("Transfer-Encoding") != null && (typed || stream.isFinished());
    }
    return typed && !request.getMethod().equals("GET") && !request.getMethod().equals("HEAD");
  }

  private static void answer(HttpServletResponse response, Denial denial) throws IOException {
    response.setStatus(status(denial.outcome()));
    if (denial.outcome() == Guard.Outcome.REFUSED) {
      response.setHeader("WWW-Authenticate", "Hubkey");
    }
    byte[] text = denial.getMessage().getBytes(US_ASCII);
    response.setContentType("text/plain;charset=utf-8");
    response.setContentLength(text.length);
    response.getOutputStream().write(text);
  }

  private static int status(Guard.Outcome outcome) {
    return switch (outcome) {
      case REFUSED -> SC_UNAUTHORIZED;
      case TOO_LARGE -> SC_REQUEST_ENTITY_TOO_LARGE;
      case NO_VERDICT -> SC_SERVICE_UNAVAILABLE;
    };
  }
}
