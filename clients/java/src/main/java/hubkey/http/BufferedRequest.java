package hubkey.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.common.collect.ObjectArrays;
import jakarta.servlet.AsyncContext;
import jakarta.servlet.ReadListener;
import jakarta.servlet.ServletException;
import jakarta.servlet.ServletInputStream;
import jakarta.servlet.ServletResponse;
import jakarta.servlet.http.HttpServletRequest;
import jakarta.servlet.http.HttpServletRequestWrapper;
import jakarta.servlet.http.Part;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UnsupportedEncodingException;
import java.net.URLDecoder;
import java.nio.charset.Charset;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Enumeration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Hands the application the body that the filter has read and verified. */
final class BufferedRequest extends HttpServletRequestWrapper {
  private static final String FORM = "application/x-www-form-urlencoded";

  private static final String NO_PARTS =
      "HubkeyFilter has read the body, so parse multipart content from getInputStream()";

  private final ServletResponse response;
  private final byte[] body;
  private final ServletInputStream stream;
  private BufferedReader reader;
  private String encoding;
  private Map<String, String[]> form;

  BufferedRequest(HttpServletRequest request, ServletResponse response, byte[] body) {
    super(request);
    this.response = response;
    this.body = body;
    this.stream = new BodyStream(new ByteArrayInputStream(body));
  }

  private static boolean hasType(HttpServletRequest request, String type) {
    String header = request.getContentType();
    return header != null && header.split(";", 2)[0].strip().equalsIgnoreCase(type);
  }

  @Override
  public ServletInputStream getInputStream() {
    return stream;
  }

  @Override
  public BufferedReader getReader() throws IOException {
    if (reader == null) {
      String name = getCharacterEncoding();
      // The servlet specification's default.
      reader =
          new BufferedReader(new InputStreamReader(stream, name == null ? "ISO-8859-1" : name));
    }
    return reader;
  }

  /** Kept here, since a container may ignore it once the body has been read. */
  @Override
  public void setCharacterEncoding(String name) throws UnsupportedEncodingException {
    super.setCharacterEncoding(name);
    encoding = name;
  }

  @Override
  public String getCharacterEncoding() {
    return encoding == null ? super.getCharacterEncoding() : encoding;
  }

  /** The container can no longer parse a posted form, so its fields are added here. */
  @Override
  public Map<String, String[]> getParameterMap() {
    if (form == null) {
      form = getMethod().equals("POST") && hasType(this, FORM) ? parseForm() : Map.of();
    }
    var all = new LinkedHashMap<>(super.getParameterMap());
    form.forEach(
        (name, values) ->
            all.merge(name, values, (one, other) -> ObjectArrays.concat(one, other, String.class)));
    return Collections.unmodifiableMap(all);
  }

  @Override
  public String[] getParameterValues(String name) {
    return getParameterMap().get(name);
  }

  @Override
  public String getParameter(String name) {
    String[] values = getParameterValues(name);
    return values == null ? null : values[0];
  }

  @Override
  public Enumeration<String> getParameterNames() {
    return Collections.enumeration(getParameterMap().keySet());
  }

  @Override
  public Collection<Part> getParts() throws ServletException {
    throw new ServletException(NO_PARTS);
  }

  @Override
  public Part getPart(String name) throws ServletException {
    throw new ServletException(NO_PARTS);
  }

  /** The plain form would go on with the container's request, whose body is used up. */
  @Override
  public AsyncContext startAsync() {
    return startAsync(this, response);
  }

  private Map<String, String[]> parseForm() {
    String name = getCharacterEncoding();
    Charset charset = name == null ? UTF_8 : Charset.forName(name);
    var lists = new LinkedHashMap<String, List<String>>();
    for (String field : new String(body, charset).split("&")) {
      if (!field.isEmpty()) {
        String[] pair = field.split("=", 2);
        lists
            .computeIfAbsent(URLDecoder.decode(pair[0], charset), unused -> new ArrayList<>())
            .add(pair.length == 2 ? URLDecoder.decode(pair[1], charset) : "");
      }
    }
    var fields = new LinkedHashMap<String, String[]>();
    lists.forEach((key, values) -> fields.put(key, values.toArray(String[]::new)));
    return fields;
  }

  private final class BodyStream extends ServletInputStream {
    private final ByteArrayInputStream bytes;
    private ReadListener listener;
    private boolean notifying;

    BodyStream(ByteArrayInputStream bytes) {
      this.bytes = bytes;
    }

    @Override
    public int read() {
      return afterRead(bytes.read());
    }

    @Override
    public int read(byte[] buffer, int offset, int length) {
      return afterRead(bytes.read(buffer, offset, length));
    }

    @Override
    public boolean isFinished() {
      return bytes.available() == 0;
    }

    @Override
    public boolean isReady() {
      return true;
    }

    @Override
    public synchronized void setReadListener(ReadListener listener) {
      this.listener = listener;
      notifyListener();
    }

    /** A listener may go on reading after onDataAvailable has returned. */
    private synchronized int afterRead(int result) {
      if (listener != null && !notifying && isFinished()) {
        notifyListener();
      }
      return result;
    }

    private void notifyListener() {
      notifying = true;
      ReadListener target = listener;
      getAsyncContext()
          .start(
              () -> {
                try {
                  if (!isFinished()) {
                    target.onDataAvailable();
                  }
                  if (finishNotifying()) {
                    target.onAllDataRead();
                  }
                } catch (IOException | RuntimeException e) {
                  target.onError(e);
                }
              });
    }

    /** Returns whether all is read, after which the listener hears nothing more. */
    private synchronized boolean finishNotifying() {
      notifying = false;
      boolean finished = isFinished();
      if (finished) {
        listener = null;
      }
      return finished;
    }
  }
}
