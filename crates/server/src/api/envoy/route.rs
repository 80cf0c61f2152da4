//! A route's settings, which Envoy sends as context extensions.

use std::collections::HashMap;

use hubkey_core::quoted;
use hubkey_sdk::Expect;
use hubkey_sdk::http::binding::PURPOSE;

use crate::api::fields;
use crate::error::{Fault, Result};

pub enum Route {
    Incoming(Box<Expect>),
    Outgoing { audience: String },
}

impl Route {
    /// A setting that is misspelt or empty is an error, since without it more would pass.
    pub fn read(mut extensions: HashMap<String, String>) -> Result<Self> {
        if let Some((name, _)) = extensions.iter().find(|(_, value)| value.trim().is_empty()) {
            return Err(Fault::invalid(field(name), "is empty"));
        }
        if let Some(audience) = extensions.remove("sign_for") {
            return match extensions.keys().min() {
                Some(name) => Err(Fault::invalid(field(name), "cannot stand beside sign_for")),
                None => Ok(Self::Outgoing { audience }),
            };
        }
        let mut expect = Expect::new().purpose(PURPOSE);
        for (name, value) in extensions {
            let field = field(&name);
            expect = match name.as_str() {
                "audience" => expect.audience(value),
                "hubs" => {
                    let hubs = fields::dids(&field, list(&field, &value)?)?;
                    expect.hubs(hubs).map_err(|error| Fault::invalid(field, error))?
                }
                "owner" => expect.owner(fields::did(&field, value.trim())?),
                "privileges" => list(&field, &value)?.into_iter().fold(expect, Expect::privilege),
                _ => {
                    let problem = "is none of audience, hubs, owner, privileges and sign_for";
                    return Err(Fault::invalid(field, problem));
                }
            };
        }
        Ok(Self::Incoming(expect.into()))
    }
}

fn field(name: &str) -> String {
    format!("the context extension {}", quoted(name))
}

fn list(field: &str, text: &str) -> Result<Vec<String>> {
    let entry = |entry: &str| match entry.trim() {
        "" => Err(Fault::invalid(field, "has an empty entry")),
        entry => Ok(entry.to_owned()),
    };
    text.split(',').map(entry).collect()
}
