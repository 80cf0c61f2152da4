/** A hub in memory for unit tests. Production code has no use for this package. */
package hubkey.testing;
