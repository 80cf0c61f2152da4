package hubkey;

import hubkey.http.HubkeyFilter;
import jakarta.servlet.DispatcherType;
import jakarta.servlet.Filter;
import jakarta.servlet.ServletException;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletResponse;
import java.io.IOException;
import java.util.EnumSet;
import org.eclipse.jetty.ee10.servlet.ServletContextHandler;
import org.eclipse.jetty.http.UriCompliance;
import org.eclipse.jetty.server.HttpConfiguration;
import org.eclipse.jetty.server.HttpConnectionFactory;
import org.eclipse.jetty.server.Server;
import org.eclipse.jetty.server.ServerConnector;

/** Jetty on loopback, with one handler behind some filters. */
final class WebServer implements AutoCloseable {
  static final Handler SENDER =
      (request, response) -> response.getWriter().print(HubkeyFilter.sender(request).hub());

  final String url;
  private final Server server = new Server();

  interface Handler {
    void handle(HttpServletRequest request, HttpServletResponse response)
        throws IOException, ServletException;
  }

  WebServer(Handler handler, Filter... filters) throws Exception {
    // By default Jetty turns away long targets and ones with %2F or //, before any filter runs.
    var http = new HttpConfiguration();
    http.setUriCompliance(UriCompliance.UNSAFE);
    http.setRequestHeaderSize(256 << 10);
    var connector = new ServerConnector(server, new HttpConnectionFactory(http));
    connector.setHost("127.0.0.1");
    server.addConnector(connector);
    var context = new ServletContextHandler("/");
    context.getServletHandler().setDecodeAmbiguousURIs(true);
    for (Filter filter : filters) {
      context.addFilter(filter, "/*", EnumSet.allOf(DispatcherType.class));
    }
    Filter last =
        (request, response, chain) ->
            handler.handle((HttpServletRequest) request, (HttpServletResponse) response);
    context.addFilter(last, "/*", EnumSet.allOf(DispatcherType.class));
    server.setHandler(context);
    server.start();
    url = "http://127.0.0.1:" + connector.getLocalPort();
  }

  @Override
  public void close() throws IOException {
    try {
      server.stop();
    } catch (Exception e) {
      throw new IOException(e);
    }
  }
}
