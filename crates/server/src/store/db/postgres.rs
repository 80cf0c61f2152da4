//! Finding the PostgreSQL server and the schema that hold the store, and noticing when that server
//! can no longer do the job.

use std::str::FromStr;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail};
use futures_util::future::join_all;
use parking_lot::Mutex;
use sqlx::any::AnyConnectOptions;
use sqlx::{AnyConnection, AssertSqlSafe, ConnectOptions, Connection, Executor};

use super::connect::{Access, explain};
use super::postgres_url::{PostgresUrl, Target};
use super::schema;
use super::sql::{Row, params, query};

/// For one host of several, or for one that is tried again.
const PATIENCE: Duration = Duration::from_secs(4);

/// Commits that wait for a standby are stuck after three seconds.
const CONDITION: &str = "SELECT CAST(pg_is_in_recovery() \
    OR current_setting('default_transaction_read_only') = 'on' AS INTEGER) AS read_only, \
    (SELECT COUNT(*) FROM pg_stat_activity WHERE wait_event = 'SyncRep' \
     AND datname = current_database() AND usename = current_user \
     AND query_start < clock_timestamp() - INTERVAL '3 seconds') AS stuck";

pub const READ_ONLY: &str = "the database is read-only, as a standby is; hubkeyd goes on by itself \
    once its URL leads to the primary, so list every host there";
const STUCK: &str = "commits are waiting for a synchronous standby; bring one back, or empty \
    synchronous_standby_names";

pub(super) struct Postgres {
    hosts: Vec<AnyConnectOptions>,
    target: Target,
    access: Access,
    /// Quoted. It is fixed at the start, so that a schema made later cannot hide the store.
    schema: String,
    current: Mutex<Current>,
}

#[derive(Clone, Copy)]
pub(super) struct Current {
    /// That of the server in use. A connection to any other is refused.
    pub(super) timeline: i64,
    /// Older connections may lead to another server.
    pub(super) since: Instant,
}

struct Host {
    options: AnyConnectOptions,
    connection: AnyConnection,
    /// Why it cannot be written to.
    trouble: Option<&'static str>,
}

impl Postgres {
    /// Also returns the way to the host that it chose.
    pub(super) async fn find(
        url: &PostgresUrl,
        access: Access,
        patience: Duration,
    ) -> Result<(Self, AnyConnectOptions)> {
        if access == Access::Write && url.target == Target::Standby {
            bail!("target_session_attrs asks for a standby, which only `hubkeyd backup` can use");
        }
        let options = |url: &url::Url| AnyConnectOptions::from_str(url.as_str());
        let hosts = url.hosts.iter().map(|url| Ok(options(url)?.disable_statement_logging()));
        let mut postgres = Self {
            hosts: hosts.collect::<Result<_>>()?,
            target: url.target,
            access,
            schema: String::new(),
            current: Mutex::new(Current { timeline: 0, since: Instant::now() }),
        };
        let mut host =
            postgres.choose(if url.hosts.len() > 1 { PATIENCE } else { patience }).await?;
        postgres.schema = find_schema(&mut host.connection).await?;
        let options = postgres.settle_on(host).await;
        Ok((postgres, options))
    }

    /// Chooses among the hosts again.
    pub(super) async fn find_again(&self) -> Result<AnyConnectOptions> {
        let host = self.choose(PATIENCE).await?;
        tokio::time::timeout(PATIENCE, self.settle_on(host)).await.context("it does not answer")
    }

    pub(super) fn current(&self) -> Current {
        *self.current.lock()
    }

    /// Readies a new connection, or says why it must not be used.
    pub(super) async fn admit(
        &self,
        connection: &mut AnyConnection,
    ) -> sqlx::Result<Option<&'static str>> {
        connection.execute(AssertSqlSafe(format!("SET search_path = {}", self.schema))).await?;
        if self.access == Access::Read {
            return Ok(None);
        }
        Ok(match trouble(connection).await? {
            None if timeline(connection).await != self.current().timeline => {
                Some("another server has taken over")
            }
            trouble => trouble,
        })
    }

    async fn choose(&self, patience: Duration) -> Result<Host> {
        let tries = self.hosts.iter().map(async |options| {
            let attempt = async {
                let mut connection = options.connect().await?;
                let trouble = trouble(&mut connection).await?;
                Ok(Host { options: options.clone(), connection, trouble })
            };
            let outcome = tokio::time::timeout(patience, attempt).await;
            outcome.map_err(|_| "it does not answer".to_owned())?.map_err(explain)
        });
        let (mut usable, mut causes) = (Vec::new(), Vec::new());
        for outcome in join_all(tries).await {
            let cause = match (&outcome, self.access, self.target) {
                (Err(cause), ..) => Some(cause.clone()),
                (Ok(host), Access::Write, _) => host.trouble.map(str::to_owned),
                (Ok(host), _, Target::Primary) if host.is_standby() => {
                    Some("it is a standby".into())
                }
                (Ok(host), _, Target::Standby) if !host.is_standby() => {
                    Some("it is no standby".into())
                }
                _ => None,
            };
            match (cause, outcome) {
                (None, Ok(host)) => usable.push(host),
                (cause, _) => causes.extend(cause),
            }
        }
        usable.sort_by_key(|host| self.target == Target::PreferStandby && !host.is_standby());
        usable.into_iter().next().ok_or_else(|| match causes.as_slice() {
            [cause] => anyhow!("{cause}"),
            _ => {
                let numbered =
                    (1..).zip(&causes).map(|(number, cause)| format!("host {number}: {cause}"));
                anyhow!("{}", Vec::from_iter(numbered).join("; "))
            }
        })
    }

    async fn settle_on(&self, mut host: Host) -> AnyConnectOptions {
        let timeline = timeline(&mut host.connection).await;
        *self.current.lock() = Current { timeline, since: Instant::now() };
        drop(host.connection.close().await);
        host.options
    }
}

impl Host {
    fn is_standby(&self) -> bool {
        self.trouble == Some(READ_ONLY)
    }
}

/// Why the server at the other end cannot take writes, if it cannot.
pub(super) async fn trouble(connection: &mut AnyConnection) -> sqlx::Result<Option<&'static str>> {
    let row = Row(query(CONDITION, params![]).fetch_one(connection).await?);
    let is_set =
        |column| row.flag(column).map_err(|fault| sqlx::Error::Protocol(fault.to_string()));
    Ok(if is_set("read_only")? { Some(READ_ONLY) } else { is_set("stuck")?.then_some(STUCK) })
}

/// Zero where the server does not say, as a standby and some hosted services do not.
async fn timeline(connection: &mut AnyConnection) -> i64 {
    let sql = "SELECT SUBSTR(pg_walfile_name(pg_current_wal_lsn()), 1, 8)";
    let digits = query(sql, params![])
        .fetch_one(connection)
        .await
        .ok()
        .and_then(|row| Row(row).text(0).ok());
    digits.and_then(|digits| i64::from_str_radix(&digits, 16).ok()).unwrap_or(0)
}

/// The schema on the search path that holds a store, or else the one where a new store would go.
async fn find_schema(connection: &mut AnyConnection) -> Result<String> {
    let mut texts = async |sql: &'static str| -> Result<Vec<String>> {
        let rows = query(sql, params![]).fetch_all(&mut *connection).await;
        let rows = rows.map_err(|error| anyhow!(explain(error)))?;
        rows.into_iter().map(|row| Ok(Row(row).text(0)?)).collect()
    };
    let stores = "SELECT quote_ident(nspname) FROM pg_attribute \
        JOIN pg_class ON pg_class.oid = attrelid JOIN pg_namespace ON pg_namespace.oid = relnamespace \
        WHERE relname = 'state' AND attname = 'seal_check' AND nspname = ANY (current_schemas(false))";
    let encoding = texts("SELECT current_setting('server_encoding')").await?.concat();
    let wrong_encoding =
        format!("the database's encoding is {encoding}, which cannot hold all text");
    match texts(stores).await?.as_slice() {
        [] if encoding != "UTF8" => bail!("{wrong_encoding}; create it with ENCODING 'UTF8'"),
        [] => {}
        [schema] => {
            if encoding != "UTF8" {
                tracing::warn!("{wrong_encoding}; back it up, and restore it to one in UTF8");
            }
            return Ok(schema.clone());
        }
        several => bail!(
            "the schemas {} each hold a store; drop the wrong one, or choose with \
             options=-csearch_path=NAME in the URL",
            several.join(" and ")
        ),
    }
    let schema = texts("SELECT COALESCE(quote_ident(current_schema()), '')").await?.concat();
    if schema.is_empty() {
        bail!("no schema on the search path exists; create one that the user owns");
    }
    let present = "SELECT CAST(relname AS TEXT) FROM pg_class \
        WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())";
    let present = texts(present).await?;
    let mut taken =
        Vec::from_iter(schema::table_names().filter(|it| present.iter().any(|name| name == it)));
    // A replica that is setting the store up makes this table first, and fills it with the others.
    if present.iter().any(|name| name == "_sqlx_migrations")
        && !texts("SELECT description FROM _sqlx_migrations LIMIT 1").await?.is_empty()
    {
        taken.push("_sqlx_migrations");
    }
    if !taken.is_empty() && texts(stores).await?.is_empty() {
        bail!(
            "the schema {schema} holds another program's tables ({}); give hubkeyd a database or \
             a schema of its own",
            taken.join(", ")
        );
    }
    Ok(schema)
}
