//! The hub that the server is bound to, and its sealed keys.

use hubkey_core::{Did, Record};
use prost::Message;

use super::db::sql::params;
use super::{Keep, Snapshot, Writer};
use crate::error::Result;

/// Where an operational key is in its life. The numbers are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KeyStage {
    /// Pending since the first start or a reset, and so in every backup.
    Initial = 0,
    /// Pending since it was asked for.
    Prepared = 1,
    Active = 2,
    Past = 3,
}

impl KeyStage {
    fn from_stored(number: i64) -> Self {
        let with_seed = [Self::Initial, Self::Prepared, Self::Active];
        with_seed.into_iter().find(|stage| *stage as i64 == number).unwrap_or(Self::Past)
    }
}

pub struct StoredKey {
    pub did: Did,
    pub stage: KeyStage,
    pub sealed_seed: Vec<u8>,
    /// For the active key.
    pub delegation: Option<Record>,
    /// The serial of its first delegation, or zero.
    pub first_serial: u64,
}

impl StoredKey {
    pub fn is_pending(&self) -> bool {
        matches!(self.stage, KeyStage::Initial | KeyStage::Prepared)
    }
}

/// The self-signed certificate. It is in the store so that replicas share one pin.
#[derive(Default)]
pub struct GeneratedTls {
    pub sealed_key: Vec<u8>,
    pub certificate: String,
    /// The certificate's host names, separated by spaces.
    pub names: String,
}

impl Snapshot {
    pub async fn hub(&mut self) -> Result<Option<Did>> {
        self.row("SELECT hub FROM state", params![]).await?.optional_did("hub")
    }

    /// Empty before the first start.
    pub async fn seal_check(&mut self) -> Result<Vec<u8>> {
        let row = self.optional_row("SELECT seal_check FROM state", params![]).await?;
        row.map_or(Ok(Vec::new()), |row| row.blob("seal_check"))
    }

    pub async fn keys(&mut self) -> Result<Vec<StoredKey>> {
        let sql = "SELECT did, stage, sealed_seed, delegation, first_serial FROM operational_keys";
        let mut keys = Vec::new();
        for row in self.rows(sql, params![]).await? {
            let stage = KeyStage::from_stored(row.integer("stage")?);
            keys.push(StoredKey {
                did: row.did("did")?,
                stage,
                sealed_seed: row.blob("sealed_seed")?,
                delegation: (stage == KeyStage::Active)
                    .then(|| row.record("delegation"))
                    .transpose()?,
                first_serial: row.serial("first_serial")?,
            });
        }
        Ok(keys)
    }

    pub async fn generated_tls(&mut self) -> Result<GeneratedTls> {
        let row =
            self.row("SELECT tls_key, tls_certificate, tls_names FROM state", params![]).await?;
        Ok(GeneratedTls {
            sealed_key: row.blob("tls_key")?,
            certificate: row.text("tls_certificate")?,
            names: row.text("tls_names")?,
        })
    }
}

impl Writer {
    pub async fn bind_hub(&mut self, hub: Did) -> Result<()> {
        self.execute("UPDATE state SET hub = $1", params![&hub]).await?;
        self.touch_settings();
        self.keep(hub, Keep::Chosen).await.map(drop)
    }

    /// Deletes every token, ticket, schedule and private key, for a new seal key.
    pub async fn clear_secrets(&mut self, seal_check: &[u8]) -> Result<()> {
        self.execute("DELETE FROM tokens", params![]).await?;
        self.execute("DELETE FROM witness_tickets", params![]).await?;
        self.execute("DELETE FROM witnessed_schedules", params![]).await?;
        self.execute("DELETE FROM operational_keys", params![]).await?;
        self.execute("UPDATE state SET seal_check = $1", params![seal_check]).await?;
        self.set_generated_tls(&GeneratedTls::default()).await
    }

    pub async fn set_generated_tls(&mut self, tls: &GeneratedTls) -> Result<()> {
        let sql = "UPDATE state SET tls_key = $1, tls_certificate = $2, tls_names = $3";
        self.execute(sql, params![&tls.sealed_key, &tls.certificate, &tls.names]).await?;
        self.touch_settings();
        Ok(())
    }

    pub async fn replace_pending_key(
        &mut self,
        did: Did,
        sealed_seed: &[u8],
        stage: KeyStage,
    ) -> Result<()> {
        self.retire_keys(KeyStage::Initial, KeyStage::Prepared, did).await?;
        let sql = "INSERT INTO operational_keys (did, stage, sealed_seed, delegation, first_serial) \
            VALUES ($1, $2, $3, $4, 0)";
        self.execute(sql, params![&did, stage as i64, sealed_seed, &[]]).await.map(drop)
    }

    /// Makes `key` the active one under this delegation, and destroys any other active key's seed.
    pub async fn activate_key(&mut self, key: Did, delegation: &Record) -> Result<()> {
        self.retire_keys(KeyStage::Active, KeyStage::Active, key).await?;
        let serial = delegation.statement().serial().unwrap_or(0) as i64;
        let sql = "UPDATE operational_keys SET stage = $2, delegation = $3, \
            first_serial = CASE first_serial WHEN 0 THEN $4 ELSE first_serial END WHERE did = $1";
        let envelope = delegation.to_envelope().encode_to_vec();
        self.execute(sql, params![&key, KeyStage::Active as i64, &envelope, serial]).await.map(drop)
    }

    async fn retire_keys(&mut self, from: KeyStage, to: KeyStage, except: Did) -> Result<()> {
        self.touch_settings();
        let sql = "UPDATE operational_keys SET stage = $1, sealed_seed = $2, delegation = $2 \
            WHERE stage BETWEEN $3 AND $4 AND did <> $5";
        self.execute(sql, params![KeyStage::Past as i64, &[], from as i64, to as i64, &except])
            .await
            .map(drop)
    }
}
