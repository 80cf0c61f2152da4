//! Trust decisions and the review list.

use hubkey_core::{Did, HubDecision, Trust};
use hubkey_proto::v1::{self as wire, Decision, Review, SubjectKind};

use super::db::sql::{Row, params};
use super::{Keep, Snapshot, Writer};
use crate::error::Result;
use crate::support::clock;

/// Anyone can mint hubs to fill the review list, so the oldest entries make way.
const MAX_REVIEWS: i64 = 1000;

macro_rules! select_decisions {
    ($rest:literal) => {
        concat!(
            "SELECT did, kind, trust, note, ask_after_recovery, confirmed_serial, decided_at, \
             decided_by FROM decisions ",
            $rest
        )
    };
}

impl Snapshot {
    /// The decisions about one DID: as a hub, as a Passport, or both.
    pub async fn decisions(&mut self, did: Did) -> Result<Vec<Decision>> {
        self.rows(select_decisions!("WHERE did = $1 ORDER BY kind"), params![&did])
            .await?
            .iter()
            .map(decision)
            .collect()
    }

    pub async fn decision(&mut self, did: Did, kind: SubjectKind) -> Result<Option<Decision>> {
        Ok(self.decisions(did).await?.into_iter().find(|decision| decision.kind() == kind))
    }

    pub async fn decisions_page(
        &mut self,
        after: Option<Did>,
        after_kind: i32,
        limit: usize,
    ) -> Result<Vec<Decision>> {
        let sql = select_decisions!("WHERE (did, kind) > ($1, $2) ORDER BY did, kind LIMIT $3");
        self.rows(sql, params![&after, after_kind, limit as i64])
            .await?
            .iter()
            .map(decision)
            .collect()
    }

    /// The DIDs of one kind that are marked trusted, earliest first.
    pub async fn trusted(&mut self, kind: SubjectKind) -> Result<Vec<Did>> {
        let sql =
            "SELECT did FROM decisions WHERE kind = $1 AND trust = $2 ORDER BY decided_at, did";
        let rows = self.rows(sql, params![kind as i32, wire::Trust::Trusted as i32]).await?;
        rows.iter().map(|row| row.did("did")).collect()
    }

    pub(super) async fn trust_in(&mut self, did: Did) -> Result<(HubDecision, Trust)> {
        let (mut hub, mut passport) = Default::default();
        for decision in self.decisions(did).await? {
            let trust = match decision.trust() {
                wire::Trust::Unspecified => Trust::Undecided,
                wire::Trust::Trusted => Trust::Trusted,
                wire::Trust::Blocked => Trust::Blocked,
            };
            if decision.kind() == SubjectKind::Passport {
                passport = trust;
            } else {
                hub = HubDecision::new(trust);
                hub.ask_after_serial =
                    decision.ask_after_recovery.then_some(decision.confirmed_serial);
            }
        }
        Ok((hub, passport))
    }

    /// Newest first.
    pub async fn reviews(&mut self) -> Result<Vec<Review>> {
        let rows = self
            .rows("SELECT hub, listed_at, detail FROM reviews ORDER BY seq DESC", params![])
            .await?;
        rows.iter()
            .map(|row| {
                Ok(Review {
                    hub_did: row.did("hub")?.to_string(),
                    listed_at: row.integer("listed_at")?,
                    detail: row.text("detail")?,
                })
            })
            .collect()
    }
}

impl Writer {
    pub async fn save_decision(&mut self, did: Did, decision: &Decision) -> Result<()> {
        let Decision {
            kind,
            trust,
            note,
            ask_after_recovery,
            confirmed_serial,
            decided_at,
            decided_by,
            ..
        } = decision;
        self.delete_decision(did, decision.kind()).await?;
        self.execute(
            "INSERT INTO decisions (did, kind, trust, note, ask_after_recovery, confirmed_serial, \
             decided_at, decided_by) VALUES ($1, $2, $3, $4, $5, $6, $7, $8)",
            params![
                &did,
                *kind,
                *trust,
                note,
                *ask_after_recovery,
                *confirmed_serial as i64,
                *decided_at,
                decided_by
            ],
        )
        .await?;
        let is_hub = decision.kind() == SubjectKind::Hub;
        if !is_hub && decision.trust() == wire::Trust::Trusted {
            self.keep_hubs_of(did).await?;
        }
        self.keep(did, Keep::Chosen).await.map(drop)
    }

    /// Says whether there was one.
    pub async fn delete_decision(&mut self, did: Did, kind: SubjectKind) -> Result<bool> {
        self.touch(did);
        self.touch_settings();
        let sql = "DELETE FROM decisions WHERE did = $1 AND kind = $2";
        Ok(self.execute(sql, params![&did, kind as i32]).await? > 0)
    }

    pub async fn list_for_review(&mut self, hub: Did, detail: &str) -> Result<()> {
        let seq = self.next_seq();
        let sql = "INSERT INTO reviews (hub, seq, listed_at, detail) VALUES ($1, $2, $3, $4) ON CONFLICT DO NOTHING";
        self.execute(sql, params![&hub, seq, clock::now(), detail]).await?;
        self.touch(hub);
        let sql = "DELETE FROM reviews WHERE seq <= (SELECT seq FROM reviews ORDER BY seq DESC LIMIT 1 OFFSET $1) \
            RETURNING hub";
        for row in self.rows(sql, params![MAX_REVIEWS]).await? {
            self.touch(row.did("hub")?);
        }
        Ok(())
    }

    /// Says whether the hub was listed.
    pub async fn unlist_review(&mut self, hub: Did) -> Result<bool> {
        self.touch(hub);
        Ok(self.execute("DELETE FROM reviews WHERE hub = $1", params![&hub]).await? > 0)
    }
}

fn decision(row: &Row) -> Result<Decision> {
    Ok(Decision {
        did: row.did("did")?.to_string(),
        kind: row.variant("kind")?,
        trust: row.variant("trust")?,
        note: row.text("note")?,
        ask_after_recovery: row.flag("ask_after_recovery")?,
        confirmed_serial: row.serial("confirmed_serial")?,
        decided_at: row.integer("decided_at")?,
        decided_by: row.text("decided_by")?,
    })
}
