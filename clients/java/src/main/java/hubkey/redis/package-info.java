/** Shares spent nonces through Redis. It needs {@code redis.clients:jedis}, which is optional. */
package hubkey.redis;
