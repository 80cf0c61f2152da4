/** Signs outgoing {@code java.net.http} requests, and checks incoming ones in a servlet filter. */
package hubkey.http;
