//! The bytes that stand for a request.

use http::{Method, Uri};
use sha2::{Digest, Sha256};

/// The purpose of every signed request.
pub const PURPOSE: &str = "hubkey-http-v1";

/// A longer copy could push the request over a proxy's limit on headers.
const MAX_QUERY_COPY: usize = 2048;

/// The body of the signed message.
pub(super) fn lines(method: &Method, target: &str, body: &[u8]) -> String {
    lines_with_digest(method, target, &Sha256::digest(body))
}

/// The body of the signed message, from the SHA-256 of the request's body.
pub fn lines_with_digest(method: &Method, target: &str, body_sha256: &[u8]) -> String {
    format!("{PURPOSE}\n{method}\n{target}\n{}", hex::encode(body_sha256))
}

/// The path and query in their one spelling. `None` for a bare authority, as `CONNECT` has.
pub(super) fn target(uri: &Uri) -> Option<String> {
    Some(raw_target(uri.path_and_query()?.as_str().as_bytes()))
}

/// The one spelling of a path and query, from the bytes that are sent.
pub fn raw_target(sent: &[u8]) -> String {
    let sent = normalise(sent);
    let (path, query) = sent.split_once('?').unwrap_or((&sent, ""));
    let path = if path.is_empty() { "/" } else { path };
    if query.is_empty() { path.to_owned() } else { format!("{path}?{query}") }
}

/// Whether receivers would differ on what this target means, so that nobody may sign it.
pub fn has_dot_segment(target: &str) -> bool {
    let path = target.split_once('?').map_or(target, |(path, _)| path);
    path.replace("%2E", ".").split('/').any(|segment| matches!(segment, "." | ".."))
}

/// The value of `Hubkey-Query` for this target, if it gets that header.
pub fn query_copy(target: &str) -> Option<&str> {
    target.split_once('?').map(|(_, query)| query).filter(|query| query.len() <= MAX_QUERY_COPY)
}

fn normalise(mut rest: &[u8]) -> String {
    let mut normal = String::with_capacity(rest.len());
    while let [byte, tail @ ..] = rest {
        rest = tail;
        match (byte, tail) {
            (b'%', [high, low, tail @ ..])
                if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() =>
            {
                normal.extend([byte, high, low].map(|byte| char::from(byte.to_ascii_uppercase())));
                rest = tail;
            }
            _ if byte.is_ascii_alphanumeric() || b"-._~!$&()*+,;=:@/?".contains(byte) => {
                normal.push(char::from(*byte));
            }
            _ => normal += &format!("%{byte:02X}"),
        }
    }
    normal
}

#[cfg(test)]
mod tests {
    use super::*;

    fn target_of(uri: &str) -> Option<String> {
        target(&uri.parse().unwrap())
    }

    #[test]
    fn targets_are_spelled_as_the_docs_say() {
        for (sent, bound) in [
            ("/a%2fb/%7e?x=1+2&y=%c3%a9", "/a%2Fb/%7E?x=1+2&y=%C3%A9"),
            ("/café?q='a'&r=[1]", "/caf%C3%A9?q=%27a%27&r=%5B1%5D"),
            ("/100%?", "/100%25"),
            ("/%%41%4g%4", "/%25%41%254g%254"),
            ("//a//b/?x=?", "//a//b/?x=?"),
            ("http://localhost", "/"),
            ("http://localhost?x#y", "/?x"),
        ] {
            assert_eq!(target_of(sent).as_deref(), Some(bound));
        }
        assert_eq!(raw_target(b"/a b\n\xff"), "/a%20b%0A%FF");
        assert_eq!(target_of("localhost:443"), None);
    }

    #[test]
    fn only_whole_segments_of_the_path_are_dot_segments() {
        for uri in ["/.", "/a/../b", "/a/%2e/b", "/.%2E?x", "/%2e%2e/"] {
            assert!(has_dot_segment(&target_of(uri).unwrap()), "{uri}");
        }
        for uri in ["/...", "/.well-known/a.b", "/a?x=/../", "/..%2F", "/%252E"] {
            assert!(!has_dot_segment(&target_of(uri).unwrap()), "{uri}");
        }
    }

    #[test]
    fn the_message_is_four_lines() {
        let digest = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";
        assert_eq!(lines(&Method::GET, "/a", b""), format!("hubkey-http-v1\nGET\n/a\n{digest}"));
    }
}
