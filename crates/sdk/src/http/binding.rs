//! The bytes that stand for a request.

use http::{Method, Uri};
use sha2::{Digest, Sha256};

pub(crate) const PURPOSE: &str = "hubkey-http-v1";

/// The body of the signed message.
pub(super) fn lines(method: &Method, target: &str, body: &[u8]) -> String {
    format!("{PURPOSE}\n{method}\n{target}\n{}", hex::encode(Sha256::digest(body)))
}

/// The path and query in their one spelling. `None` for a bare authority, as `CONNECT` has.
pub(super) fn target(uri: &Uri) -> Option<String> {
    let parts = uri.path_and_query()?;
    Some(match parts.query() {
        None | Some("") => normalise(parts.path()),
        Some(query) => format!("{}?{}", normalise(parts.path()), normalise(query)),
    })
}

pub(super) fn has_dot_segment(target: &str) -> bool {
    let path = target.split_once('?').map_or(target, |(path, _)| path);
    path.replace("%2E", ".").split('/').any(|segment| matches!(segment, "." | ".."))
}

fn normalise(text: &str) -> String {
    let mut normal = String::with_capacity(text.len());
    let mut rest = text.as_bytes();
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
        assert_eq!(normalise("a b\n"), "a%20b%0A");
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
