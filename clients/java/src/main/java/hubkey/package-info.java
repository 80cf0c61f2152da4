/**
 * Signs and verifies hubkey messages. {@link hubkey.Client} talks to a server, and {@link
 * hubkey.LocalVerifier} gives the same verdict in process.
 *
 * <p>DIDs are {@code did:key} strings, and the wire types are in {@code hubkey.v1}.
 */
package hubkey;
