//! What `sign --url` signs: the request that curl will send.

use std::path::Path;

use http::Method;
use hubkey_sdk::http::binding;
use sha2::{Digest, Sha256};

use crate::failure::Result;
use crate::ui::input;

/// A URL's target, as a proof binds it.
pub fn target(url: &str) -> Result<String, &'static str> {
    let is_http = |scheme: &str| ["http", "https"].contains(&scheme.to_ascii_lowercase().as_str());
    let url = url.split_once('#').map_or(url, |(sent, _)| sent);
    let path = match url.split_once("://") {
        _ if url.starts_with('/') => url,
        Some((scheme, rest)) if is_http(scheme) && !rest.starts_with('/') => {
            &rest[rest.find(['/', '?']).unwrap_or(rest.len())..]
        }
        _ => return Err("expected a URL such as https://shop.example/orders, or its path"),
    };
    let target = binding::raw_target(path.as_bytes());
    if binding::has_dot_segment(&target) {
        return Err("the path has a \".\" or \"..\" segment; resolve it before signing");
    }
    Ok(target)
}

/// The digest of the message that stands for the request. The default method is curl's.
pub fn digest(method: Option<Method>, target: &str, body: Option<&Path>) -> Result<Vec<u8>> {
    let (usual, body_sha256) = match body {
        Some(body) => (Method::POST, input::digest(body)?),
        None => (Method::GET, Sha256::digest([]).to_vec()),
    };
    let lines = binding::lines_with_digest(&method.unwrap_or(usual), target, &body_sha256);
    Ok(Sha256::digest(lines).to_vec())
}

#[cfg(test)]
mod tests {
    use super::target;

    #[test]
    fn a_url_gives_the_target_that_curl_sends() {
        for (url, bound) in [
            ("https://shop.example", "/"),
            ("HTTP://user:word@[::1]:80?to=/a#b", "/?to=/a"),
            ("https://shop.example#/a", "/"),
            ("https://shop.example//café/%2f?", "//caf%C3%A9/%2F"),
            ("/go?to=https://shop.example/a", "/go?to=https://shop.example/a"),
        ] {
            assert_eq!(target(url).as_deref(), Ok(bound));
        }
        for url in ["", "shop.example/a", "ftp://a/b", "http:///a/b", "http://a/b/%2e%2e/c"] {
            assert!(target(url).is_err(), "{url}");
        }
    }
}
