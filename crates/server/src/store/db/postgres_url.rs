//! Reading a PostgreSQL URL as libpq would, where the driver would not.

use anyhow::{Context, Result, bail};
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use url::Url;

/// What the driver honours, beside `options[…]`.
const KNOWN: &str = "sslmode ssl-mode sslrootcert ssl-root-cert ssl-ca sslcert ssl-cert sslkey \
    ssl-key host hostaddr port dbname user password application_name options \
    statement-cache-capacity";

/// Parameters that ask for protection which the driver cannot give: each with its variable, and the
/// values that ask for none.
const UNHONOURED: [(&str, &str, &[&str]); 10] = [
    ("channel_binding", "PGCHANNELBINDING", &["disable", "prefer"]),
    ("gssencmode", "PGGSSENCMODE", &["disable", "prefer"]),
    ("require_auth", "PGREQUIREAUTH", &[]),
    ("requirepeer", "PGREQUIREPEER", &[]),
    ("requiressl", "PGREQUIRESSL", &["0"]),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION", &["TLSv1", "TLSv1.1", "TLSv1.2"]),
    ("sslcertmode", "PGSSLCERTMODE", &["allow"]),
    ("sslcrl", "PGSSLCRL", &[]),
    ("sslcrldir", "PGSSLCRLDIR", &[]),
    ("sslpassword", "", &[]),
];

/// It has no `Debug`, since it may hold a password.
pub struct PostgresUrl {
    /// One for each host, in the order of preference.
    pub(super) hosts: Vec<Url>,
    pub(super) target: Target,
}

/// `target_session_attrs`. A store that is to be written needs a primary, whatever this says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Any,
    Primary,
    Standby,
    PreferStandby,
}

impl PostgresUrl {
    /// `environment` gives a variable's value.
    pub(super) fn parse(text: &str, environment: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let mut hosts = split_hosts(text).context("it is not a valid URL")?;
        let given = Vec::from_iter(hosts[0].query_pairs().into_owned());
        let setting = |names: &[&str], variable: &str| {
            let in_url = given.iter().rfind(|(name, _)| names.contains(&name.as_str()));
            in_url
                .map(|(_, value)| value.clone())
                .or(environment(variable))
                .filter(|it| !it.is_empty())
        };
        for (name, variable, harmless) in UNHONOURED {
            if setting(&[name], variable).is_some_and(|value| !harmless.contains(&value.as_str())) {
                let or =
                    if variable.is_empty() { String::new() } else { format!(" or {variable}") };
                bail!("hubkeyd cannot honour {name}{or}; remove it, and use sslmode=verify-full");
            }
        }
        let is_known = |name: &str| {
            KNOWN.split_whitespace().any(|known| known == name) || name.starts_with("options[")
        };
        let is_ours = |name: &str| {
            ["ssl", "target_session_attrs"].contains(&name)
                || UNHONOURED.iter().any(|(ours, ..)| *ours == name)
        };
        for (name, _) in given.iter().filter(|(name, _)| !is_known(name) && !is_ours(name)) {
            tracing::warn!("ignoring {} in the database URL", hubkey_core::quoted(name));
        }

        let has_root = setting(&["sslrootcert", "ssl-root-cert", "ssl-ca"], "PGSSLROOTCERT");
        let mode = setting(&["sslmode", "ssl-mode"], "PGSSLMODE");
        // As JDBC spells sslmode=require, which libpq takes too.
        let needs_tls = setting(&["ssl"], "").is_some_and(|value| value != "false");
        for url in &mut hosts {
            let pairs =
                Vec::from_iter(url.query_pairs().into_owned().filter(|(name, _)| is_known(name)));
            url.set_query(None);
            pairs
                .iter()
                .for_each(|(name, value)| _ = url.query_pairs_mut().append_pair(name, value));
            if let Some(stricter) = stricter_mode(url, mode.as_deref(), has_root.is_some())? {
                url.query_pairs_mut().append_pair("sslmode", stricter);
            }
            if needs_tls && mode.is_none() && !is_encrypted(url)? {
                let least = if has_root.is_some() { "verify-ca" } else { "require" };
                url.query_pairs_mut().append_pair("sslmode", least);
            }
        }
        let target = match setting(&["target_session_attrs"], "PGTARGETSESSIONATTRS").as_deref() {
            None | Some("any") => Target::Any,
            Some("read-write" | "primary") => Target::Primary,
            Some("read-only" | "standby") => Target::Standby,
            Some("prefer-standby") => Target::PreferStandby,
            Some(other) => {
                bail!("{} is no value of target_session_attrs", hubkey_core::quoted(other))
            }
        };
        Ok(Self { hosts, target })
    }
}

/// Whoever can alter the database's answers can hide a revocation. So another host must prove
/// itself by TLS unless the operator says otherwise, where PostgreSQL's default checks nothing.
fn stricter_mode(url: &Url, mode: Option<&str>, has_root: bool) -> Result<Option<&'static str>> {
    if let Some(mode) = mode {
        let parsed = mode.parse::<PgSslMode>().ok().with_context(|| {
            format!(
                "{} is no value of sslmode or PGSSLMODE; use verify-full",
                hubkey_core::quoted(mode)
            )
        })?;
        return Ok((matches!(parsed, PgSslMode::Require) && has_root).then_some("verify-ca"));
    }
    let options = PgConnectOptions::from_url(url)?;
    let host = options.get_host();
    let ip = host.trim_matches(['[', ']']).parse::<std::net::IpAddr>();
    let is_local =
        host == "localhost" || host.starts_with('/') || ip.is_ok_and(|ip| ip.is_loopback());
    let is_redirected = url.query_pairs().any(|(name, _)| name == "hostaddr");
    Ok((options.get_socket().is_none() && (!is_local || is_redirected)).then_some("verify-full"))
}

fn is_encrypted(url: &Url) -> Result<bool> {
    let mode = PgConnectOptions::from_url(url)?.get_ssl_mode();
    Ok(matches!(mode, PgSslMode::Require | PgSslMode::VerifyCa | PgSslMode::VerifyFull))
}

/// Takes `a:5432,b:5433` as the authority, and `host=a,b&port=5432,5433`.
fn split_hosts(text: &str) -> Result<Vec<Url>> {
    let start = text.find("://").map_or(0, |at| at + "://".len());
    let end = text[start..].find(['/', '?']).map_or(text.len(), |at| start + at);
    let start = text[start..end].rfind('@').map_or(start, |at| start + at + 1);
    let mut urls = Vec::new();
    for host in text[start..end].split(',') {
        let url: Url = format!("{}{host}{}", &text[..start], &text[end..]).parse()?;
        let pairs = Vec::from_iter(url.query_pairs().into_owned());
        let is_list = |name: &str| ["host", "hostaddr", "port"].contains(&name);
        let lists = pairs.iter().filter(|(name, _)| is_list(name));
        let count = lists.map(|(_, list)| list.split(',').count()).max().unwrap_or(1);
        for index in 0..count {
            let mut url = url.clone();
            url.set_query(None);
            for (name, value) in &pairs {
                let own = match is_list(name) && value.contains(',') {
                    true => value.split(',').nth(index).context("its lists differ in length")?,
                    false => value,
                };
                url.query_pairs_mut().append_pair(name, own);
            }
            urls.push(url);
        }
    }
    Ok(urls)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The host, port and TLS mode of each connection.
    fn read(url: &str, variables: &[(&str, &str)]) -> Result<Vec<String>> {
        let environment =
            |name: &str| variables.iter().find(|it| it.0 == name).map(|it| it.1.to_owned());
        let describe = |url: &Url| {
            let options = PgConnectOptions::from_url(url).unwrap();
            format!("{}:{} {:?}", options.get_host(), options.get_port(), options.get_ssl_mode())
        };
        Ok(PostgresUrl::parse(url, environment)?.hosts.iter().map(describe).collect())
    }

    #[test]
    fn another_host_is_checked_by_tls_unless_a_mode_is_chosen() {
        for (url, is_added) in [
            ("postgres://db.example/hubkey", true),
            ("postgres://localhost/hubkey?host=db.example", true),
            ("postgres://db.example/hubkey?sslmod=disable", true),
            ("postgres://db.example/hubkey?sslmode=disable", false),
            ("postgres://127.0.0.1:5433/hubkey", false),
            ("postgres://[::1]/hubkey", false),
            ("postgres:///hubkey?host=/run/postgresql", false),
        ] {
            for (mode, expected) in [("", is_added), ("prefer", false)] {
                let found = read(url, &[("PGSSLMODE", mode)]).unwrap();
                assert_eq!(found[0].ends_with("VerifyFull"), expected, "{url} {mode}");
            }
        }
    }

    #[test]
    fn several_hosts_each_get_their_own_port_and_check() {
        for url in [
            "postgres://me:a,b%40@127.0.0.1:1,db.example:2/hubkey",
            "postgresql:///hubkey?host=127.0.0.1,db.example&port=1,2&target_session_attrs=primary",
        ] {
            assert_eq!(read(url, &[]).unwrap(), ["127.0.0.1:1 Prefer", "db.example:2 VerifyFull"]);
        }
        assert!(read("postgres:///hubkey?host=a,b,c&port=1,2", &[]).is_err());
    }

    #[test]
    fn what_asks_for_protection_is_honoured_or_refused() {
        let url = "postgres://db.example:1/hubkey?sslmode=require";
        assert_eq!(read(url, &[]).unwrap(), ["db.example:1 Require"]);
        assert_eq!(read(url, &[("PGSSLROOTCERT", "ca")]).unwrap(), ["db.example:1 VerifyCa"]);
        let jdbc = read("postgres://localhost:1,db.example:2/hubkey?ssl=true", &[]).unwrap();
        assert_eq!(jdbc, ["localhost:1 Require", "db.example:2 VerifyFull"]);
        assert!(read(&format!("{url}&channel_binding=prefer&connect_timeout=1"), &[]).is_ok());
        for (query, variable, cause) in [
            ("", ("PGSSLMODE", "verify_full"), "PGSSLMODE"),
            ("", ("PGCHANNELBINDING", "require"), "channel_binding"),
            ("sslcrl=list", ("", ""), "sslcrl"),
            ("target_session_attrs=writable", ("", ""), "target_session_attrs"),
        ] {
            let error = read(&format!("postgres://db.example/hubkey?{query}"), &[variable]);
            assert!(error.unwrap_err().to_string().contains(cause), "{cause}");
        }
    }
}
