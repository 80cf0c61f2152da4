package hubkey;

import hubkey.v1.SignResponse;

/** Signs messages for a hub: a {@link Client} through its server, a test's hub in memory. */
@FunctionalInterface
public interface Signer {
  /** Signs a body, valid for 60 seconds. The purpose may be empty. */
  SignResponse sign(byte[] body, String audience, String purpose) throws CallException;
}
