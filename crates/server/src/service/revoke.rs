//! An admin's revocations and notices, which are kept, audited and delivered.

use std::collections::BTreeSet;

use hubkey_core::{Record, Statement};
use hubkey_sdk::Address;

use crate::error::{Fault, Result};
use crate::state::App;
use crate::store::{Keep, Origin, WritePriority};

pub async fn revoke(
    app: &App,
    actor: &str,
    records: &[Record],
    deliver_to: &[Address],
) -> Result<()> {
    let mut writer = app.write(WritePriority::Urgent).await?;
    for (index, record) in records.iter().enumerate() {
        let detail = match record.statement() {
            Statement::Revocation(revocation) => {
                format!("hub {}, key {}", revocation.hub, revocation.key)
            }
            Statement::CompromiseNotice(notice) => {
                format!("hub {}, notice {}", notice.hub, notice.serial)
            }
            _ => Err(Fault::invalid(
                format!("records[{index}]"),
                "is neither a revocation nor a compromise notice",
            ))?,
        };
        writer.audit(actor, "revoke", &detail).await?;
    }
    for hub in records.iter().map(|record| record.statement().signer()).collect::<BTreeSet<_>>() {
        writer.keep(hub, Keep::Chosen).await?;
        for address in deliver_to {
            writer.queue_delivery(address, hub).await?;
        }
    }
    // Beyond another hub's cap a revocation still binds here, through its trace.
    writer.admit(records, Origin::Admin, app.config.pool_bytes).await?;
    writer.commit().await.map(drop)
}
