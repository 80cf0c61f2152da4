//! Reading the log of admins' actions.

use hubkey_proto::v1::AuditEvent;

use crate::error::Result;
use crate::state::App;

/// Events with their sequence numbers, newest first.
pub async fn page(app: &App, before: Option<i64>, limit: usize) -> Result<Vec<(i64, AuditEvent)>> {
    app.read().await?.audit_page(before.unwrap_or(i64::MAX), limit).await
}
