use std::collections::HashSet;

use hubkey_core::quoted;
use prost::Message;
use prost_reflect::prost_types::FileDescriptorSet;

use crate::Error;

/// Which methods need a proof, and which are exempt. Calls of all others are refused.
///
/// A proof cannot cover a stream, and tonic does not tell a layer which methods stream.
/// Names are in full, as `/package.Service/Method`, and match exactly.
#[derive(Clone, Debug)]
#[must_use]
pub struct Methods {
    unary: HashSet<String>,
    exempt: HashSet<String>,
}

pub(super) enum Treatment {
    Signed,
    Exempt,
    Refused(String),
}

impl Methods {
    /// The unary methods in an encoded `FileDescriptorSet`, such as the one for reflection.
    pub fn from_descriptors(encoded: &[u8]) -> Result<Self, Error> {
        let set = FileDescriptorSet::decode(encoded).map_err(|error| {
            Error::Invalid(format!("cannot read the gRPC descriptors: {error}"))
        })?;
        let mut names = Vec::new();
        for file in &set.file {
            let dot = if file.package().is_empty() { "" } else { "." };
            for service in &file.service {
                let prefix = format!("/{}{dot}{}/", file.package(), service.name());
                let unary = (service.method.iter())
                    .filter(|method| !method.client_streaming() && !method.server_streaming());
                names.extend(unary.map(|method| format!("{prefix}{}", method.name())));
            }
        }
        Self::unary(names)
    }

    /// These methods, which the caller knows to be unary.
    pub fn unary(names: impl IntoIterator<Item: Into<String>>) -> Result<Self, Error> {
        let unary = full_names(names)?;
        if unary.is_empty() {
            return Err(Error::Invalid("there is no unary gRPC method to sign".to_owned()));
        }
        Ok(Self { unary, exempt: HashSet::new() })
    }

    /// Lets calls of these methods, unary or streaming, pass with no proof.
    pub fn exempt(mut self, names: impl IntoIterator<Item: Into<String>>) -> Result<Self, Error> {
        self.exempt.extend(full_names(names)?);
        Ok(self)
    }

    pub(super) fn treatment(&self, path: &str) -> Treatment {
        if self.exempt.contains(path) {
            Treatment::Exempt
        } else if self.unary.contains(path) {
            Treatment::Signed
        } else {
            let path = quoted(path);
            Treatment::Refused(format!("{path} is a streaming or unlisted method, and not exempt"))
        }
    }
}

fn full_names(names: impl IntoIterator<Item: Into<String>>) -> Result<HashSet<String>, Error> {
    let is_part = |part: &str| !part.is_empty() && !part.contains('*');
    let check = |name: String| match Vec::from_iter(name.split('/'))[..] {
        ["", service, method] if is_part(service) && is_part(method) => Ok(name),
        _ => Err(Error::Invalid(format!(
            "{} is not a gRPC method's full name, such as \"/package.Service/Method\"",
            quoted(&name)
        ))),
    };
    names.into_iter().map(Into::into).map(check).collect()
}
