//! Bearer tokens, by their hashes.

use std::collections::HashMap;

use hubkey_proto::v1::{Token, TokenRole};

use super::db::sql::params;
use super::{Snapshot, Writer};
use crate::error::Result;
use crate::support::clock;

impl Snapshot {
    /// The tokens by their hashes.
    pub async fn tokens(&mut self) -> Result<HashMap<Vec<u8>, Token>> {
        let rows = self.rows("SELECT hash, name, role, created_at FROM tokens", params![]).await?;
        rows.iter()
            .map(|row| {
                Ok((
                    row.blob("hash")?,
                    Token {
                        name: row.text("name")?,
                        role: row.variant("role")?,
                        created_at: row.integer("created_at")?,
                    },
                ))
            })
            .collect()
    }
}

impl Writer {
    pub async fn insert_token(
        &mut self,
        name: &str,
        role: TokenRole,
        hash: &[u8; 32],
    ) -> Result<Token> {
        let token = Token { name: name.to_owned(), role: role.into(), created_at: clock::now() };
        let sql = "INSERT INTO tokens (name, hash, role, created_at) VALUES ($1, $2, $3, $4)";
        self.execute(sql, params![name, hash, token.role, token.created_at]).await?;
        self.touch_settings();
        Ok(token)
    }

    pub async fn delete_token(&mut self, name: &str) -> Result<()> {
        self.touch_settings();
        self.execute("DELETE FROM tokens WHERE name = $1", params![name]).await.map(drop)
    }
}
