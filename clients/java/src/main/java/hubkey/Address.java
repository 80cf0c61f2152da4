package hubkey;

import com.google.common.net.HostAndPort;
import com.google.common.net.InetAddresses;
import com.google.protobuf.ByteString;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.Locale;

/**
 * Where a server is and how to check its certificate.
 *
 * @param host a name or an IP address, without brackets
 * @param pin the SHA-256 of the SubjectPublicKeyInfo that the server must present, or null
 */
record Address(boolean tls, String host, int port, ByteString pin) {
  private static final String PIN_LABEL = "sha256=";

  /** Reads a URL, an invite or a bare {@code host:port}. */
  static Address parse(String typed) {
    String text = typed.strip();
    if (text.contains("@")) {
      // Without the text, which may hold a secret.
      throw new IllegalArgumentException("a server address takes no user name or password");
    }
    boolean hasScheme = text.contains("://");
    URI url;
    HostAndPort authority;
    try {
      url = new URI(hasScheme ? text : "https://" + text);
      // URI finds no host in a name with an underscore, such as a container's.
      authority =
          HostAndPort.fromString(url.getRawAuthority() == null ? "" : url.getRawAuthority())
              .requireBracketsForIPv6();
    } catch (URISyntaxException e) {
      throw bad(text, e.getReason());
    } catch (IllegalArgumentException e) {
      throw bad(text, "its host or port cannot be read");
    }
    boolean https = "https".equalsIgnoreCase(url.getScheme());
    if (!https && !"http".equalsIgnoreCase(url.getScheme())) {
      throw bad(text, "the scheme must be https, or http on loopback");
    }
    String host = authority.getHost().toLowerCase(Locale.ROOT);
    if (host.isEmpty()) {
      throw bad(text, "it has no host");
    }
    if (url.getRawPath().length() > 1 || url.getRawQuery() != null) {
      throw bad(text, "it takes no path or query");
    }
    ByteString pin = url.getRawFragment() == null ? null : pin(text, url.getRawFragment());
    boolean tls = hasScheme ? https : !isLoopback(host) || pin != null;
    if (!tls && !isLoopback(host)) {
      throw bad(text, "plaintext is for loopback only; use the server's https invite");
    }
    if (!tls && pin != null) {
      throw bad(text, "it is plaintext, so it cannot have a TLS pin");
    }
    return new Address(tls, host, authority.getPortOrDefault(https ? 443 : 80), pin);
  }

  @Override
  public String toString() {
    String url = (tls ? "https://" : "http://") + HostAndPort.fromParts(host, port);
    return pin == null ? url : url + "#" + PIN_LABEL + Base64Url.encode(pin.toByteArray());
  }

  private static boolean isLoopback(String host) {
    return host.equals("localhost")
        || (InetAddresses.isInetAddress(host) && InetAddresses.forString(host).isLoopbackAddress());
  }

  private static ByteString pin(String text, String fragment) {
    String problem = "the pin must be #sha256= and 43 base64url characters; copy the whole invite";
    if (!fragment.startsWith(PIN_LABEL) || fragment.length() != PIN_LABEL.length() + 43) {
      throw bad(text, problem);
    }
    try {
      return ByteString.copyFrom(Base64Url.decode(fragment.substring(PIN_LABEL.length())));
    } catch (MalformedException e) {
      throw bad(text, problem);
    }
  }

  private static IllegalArgumentException bad(String text, String why) {
    return new IllegalArgumentException(Text.quoted(text) + " is not a server address: " + why);
  }
}
