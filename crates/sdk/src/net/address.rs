use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_core::{Endpoint, quoted};
use url::{Host, Url};

use crate::Error;

const PIN_LABEL: &str = "sha256=";

/// Where a server is and how to check its certificate.
///
/// As text it is `https://host:port`, with `#sha256=<base64url>` behind it for a pin: the invite
/// that `hubkeyd` prints. Plaintext `http://` is for loopback alone. A bare `host:port` is
/// plaintext on loopback and TLS elsewhere, as the server's own default is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Address {
    tls: bool,
    host: Host,
    port: u16,
    pin: Option<[u8; 32]>,
}

impl Address {
    /// The URL, without the pin.
    pub fn url(&self) -> String {
        let scheme = if self.tls { "https" } else { "http" };
        format!("{scheme}://{}:{}", self.host, self.port)
    }

    /// The SHA-256 of the SubjectPublicKeyInfo that the server must present.
    pub fn pin(&self) -> Option<[u8; 32]> {
        self.pin
    }

    /// The same address with a pin. It fails for a plaintext address, which no pin can protect.
    pub fn with_pin(mut self, pin: [u8; 32]) -> Result<Self, Error> {
        if !self.tls {
            return Err(Error::Invalid(format!(
                "{self} is plaintext, so it cannot have a TLS pin"
            )));
        }
        self.pin = Some(pin);
        Ok(self)
    }

    /// Whether it uses TLS.
    pub fn is_tls(&self) -> bool {
        self.tls
    }

    /// The host's name or IP address, without brackets.
    pub fn host(&self) -> String {
        match &self.host {
            Host::Ipv6(ip) => ip.to_string(),
            other => other.to_string(),
        }
    }

    /// The port.
    pub fn port(&self) -> u16 {
        self.port
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let text = text.trim();
        let bad =
            |why: &str| Error::Invalid(format!("{} is not a server address: {why}", quoted(text)));
        let has_scheme = text.contains("://");
        let full = if has_scheme { text.to_owned() } else { format!("https://{text}") };
        let url = Url::parse(&full).map_err(|error| bad(&error.to_string()))?;
        if !url.username().is_empty() || url.password().is_some() {
            // Without the text, which holds a secret.
            return Err(Error::Invalid(
                "a server address takes no user name or password".to_owned(),
            ));
        }
        if !matches!(url.scheme(), "http" | "https") {
            return Err(bad("the scheme must be https, or http on loopback"));
        }
        if url.path() != "/" || url.query().is_some() {
            return Err(bad("it takes no path or query"));
        }
        let (Some(host), Some(port)) = (url.host(), url.port_or_known_default()) else {
            return Err(bad("it has no host"));
        };
        let pin = url.fragment().map(|fragment| {
            let bytes =
                fragment.strip_prefix(PIN_LABEL).and_then(|pin| URL_SAFE_NO_PAD.decode(pin).ok());
            bytes.and_then(|bytes| <[u8; 32]>::try_from(bytes).ok()).ok_or_else(|| {
                bad("the pin must be #sha256= and 43 base64url characters; copy the whole invite")
            })
        });
        let loopback = match host {
            Host::Domain(name) => name == "localhost",
            Host::Ipv4(ip) => ip.is_loopback(),
            Host::Ipv6(ip) => ip.is_loopback(),
        };
        let tls = if has_scheme { url.scheme() == "https" } else { !loopback || pin.is_some() };
        if !tls && !loopback {
            return Err(bad("plaintext is for loopback only; use the server's https invite"));
        }
        let address = Self { tls, host: host.to_owned(), port, pin: None };
        match pin {
            Some(pin) => address.with_pin(pin?),
            None => Ok(address),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url())?;
        match self.pin {
            Some(pin) => write!(f, "#{PIN_LABEL}{}", URL_SAFE_NO_PAD.encode(pin)),
            None => Ok(()),
        }
    }
}

impl TryFrom<&Endpoint> for Address {
    type Error = Error;

    fn try_from(endpoint: &Endpoint) -> Result<Self, Error> {
        let address: Self = endpoint.url.parse()?;
        match (address.pin, endpoint.tls_pin) {
            (Some(one), Some(other)) if one != other => {
                Err(Error::Invalid(format!("{} comes with two different pins", address.url())))
            }
            (_, Some(pin)) => address.with_pin(pin),
            (_, None) => Ok(address),
        }
    }
}

impl TryFrom<crate::proto::Endpoint> for Address {
    type Error = Error;

    fn try_from(wire: crate::proto::Endpoint) -> Result<Self, Error> {
        let endpoint =
            Endpoint::try_from(wire).map_err(|error| Error::Invalid(error.to_string()))?;
        Self::try_from(&endpoint)
    }
}

impl From<&Address> for Endpoint {
    fn from(address: &Address) -> Self {
        Self { url: address.url(), tls_pin: address.pin }
    }
}

impl From<&Address> for crate::proto::Endpoint {
    fn from(address: &Address) -> Self {
        (&Endpoint::from(address)).into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_take_one_spelling() {
        let pin = "#sha256=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8";
        for (typed, canonical) in [
            ("127.0.0.1:7420".to_owned(), "http://127.0.0.1:7420".to_owned()),
            (" HTTP://LocalHost:1/\n".to_owned(), "http://localhost:1".to_owned()),
            ("hub.example".to_owned(), "https://hub.example:443".to_owned()),
            (format!("[::1]:7420{pin}"), format!("https://[::1]:7420{pin}")),
        ] {
            assert_eq!(typed.parse::<Address>().unwrap().to_string(), canonical);
        }
    }

    #[test]
    fn unsafe_or_damaged_addresses_name_their_fault() {
        for (typed, cause) in [
            ("http://hub.example:7420", "loopback only"),
            ("http://localhost.hub.example", "loopback only"),
            ("https://hub.example#sha256=AAEC", "whole invite"),
            ("http://127.0.0.1#sha256=AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8", "plaintext"),
            ("https://hub.example/rpc", "no path"),
            ("https://user:secret@hub.example", "no user name"),
            ("ftp://hub.example", "scheme"),
        ] {
            let error = typed.parse::<Address>().unwrap_err().to_string();
            assert!(error.contains(cause) && !error.contains("secret"), "{typed}: {error}");
        }
    }
}
