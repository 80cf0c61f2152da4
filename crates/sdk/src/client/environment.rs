//! Set-up from environment variables.

use std::ffi::OsString;

use super::token::{Token, TokenSource};
use crate::{Client, ClientBuilder, Error};

const SERVER: &str = "HUBKEY_SERVER";
const TOKEN_FILE: &str = "HUBKEY_TOKEN_FILE";

impl Client {
    /// A client with default settings, from [`ClientBuilder::from_env`].
    ///
    /// # Panics
    ///
    /// Outside a Tokio runtime.
    pub fn from_env() -> Result<Self, Error> {
        ClientBuilder::from_env()?.build()
    }
}

impl ClientBuilder {
    /// Starts from the invite in `HUBKEY_SERVER`, and the [`token_file`](Self::token_file) that
    /// `HUBKEY_TOKEN_FILE` names. Both are required, and an empty one counts as unset.
    pub fn from_env() -> Result<Self, Error> {
        let server = variable(SERVER, "the server's invite")?;
        let address = server.to_string_lossy().trim().parse().map_err(within(SERVER))?;
        let file = variable(TOKEN_FILE, "the path of a file that holds a token")?;
        // `build` reads it again, but could not say where the path came from.
        Token::load(&TokenSource::File(file.clone().into())).map_err(within(TOKEN_FILE))?;
        Ok(Client::builder(address).token_file(file))
    }
}

fn variable(name: &str, meaning: &str) -> Result<OsString, Error> {
    (std::env::var_os(name).filter(|value| !value.is_empty()))
        .ok_or_else(|| Error::Invalid(format!("{name} is not set; set it to {meaning}")))
}

fn within(name: &str) -> impl Fn(Error) -> Error {
    move |error| Error::Invalid(format!("{name}: {error}"))
}
