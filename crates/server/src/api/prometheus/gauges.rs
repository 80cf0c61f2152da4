//! The gauges, read off the server's state at each scrape. One that does not apply is left out.

use std::time::Duration;

use hubkey_proto::v1::{PeerKind, ScheduleWitnessState, ServerState, UnheardCause};
use prometheus::{IntGauge, IntGaugeVec, Opts, Registry};

use crate::error::Fault;
use crate::service::peers;
use crate::service::status::{self, Report};
use crate::state::App;
use crate::support::clock;
use crate::telemetry::register;

/// A scrape matters most when the store is down, and must not wait for it.
pub const PATIENCE: Duration = Duration::from_secs(2);

/// Of each cause. Anyone can mint hubs, and each one named is a series.
const MAX_HUBS_NAMED: usize = 10;

/// A peer that was never heard has lagged since `started_at`.
pub async fn read(app: &App, started_at: i64) -> Registry {
    let registry = Registry::new();
    let gauge = |name, help, value| register(&registry, IntGauge::new(name, help)).set(value);
    let read = async { Ok::<_, Fault>((status::report(app).await?, peers::list(app).await?)) };
    let read = tokio::time::timeout(PATIENCE, read).await.ok().and_then(Result::ok);
    gauge("hubkey_store_up", "Whether the store answers.", read.is_some().into());
    gauge("hubkey_spent_nonces", "Spent nonces in memory.", app.nonces.count() as i64);
    if let Some(tls) = app.tls.as_ref().filter(|_| app.config.tls_cert.is_some()) {
        let help = "Time until the certificate of --tls-cert expires.";
        gauge("hubkey_tls_remaining_seconds", help, tls.expires_at() - clock::now());
    }
    let Some((Report { response: status, unheard }, links)) = read else { return registry };

    let states = Opts::new("hubkey_state", "1 for the state that the server's key is in.");
    let states = register(&registry, IntGaugeVec::new(states, &["state"]));
    for state in (1..).map_while(|number| ServerState::try_from(number).ok()) {
        let name = state.as_str_name().replace("SERVER_STATE_", "");
        states.with_label_values(&[name]).set((state == status.state()).into());
    }
    let now = clock::now();
    if let Some(delegation) = status.certificate.and_then(|certificate| certificate.delegation) {
        let help = "Time until the delegation expires; negative once it has.";
        gauge("hubkey_delegation_remaining_seconds", help, delegation.expires_at - now);
        let help = "How long a thief could go on where no news arrives, after a recovery now.";
        gauge("hubkey_exposure_seconds", help, (status.exposed_until - now).max(0));
    }
    if let Some(schedule) = &status.schedule {
        let help = "Time until the schedule ends; negative once it has.";
        gauge("hubkey_schedule_remaining_seconds", help, schedule.ends_at - now);
        let help = "How long each entry of the schedule lasts.";
        gauge("hubkey_schedule_lifetime_seconds", help, schedule.lifetime_seconds);
        let help = "Whether the next entry is due, and no witness has released it.";
        gauge("hubkey_schedule_overdue", help, schedule.overdue.into());
        let help = "1 for the state that each of the schedule's witnesses is in.";
        let states =
            IntGaugeVec::new(Opts::new("hubkey_schedule_witness", help), &["state", "witness"]);
        let states = register(&registry, states);
        for witness in &schedule.witnesses {
            let url = witness.endpoint.as_ref().map_or("", |endpoint| &endpoint.url);
            for state in (1..).map_while(|number| ScheduleWitnessState::try_from(number).ok()) {
                let name = state.as_str_name().replace("SCHEDULE_WITNESS_STATE_", "");
                states.with_label_values(&[&name, url]).set((state == witness.state()).into());
            }
        }
    }
    gauge("hubkey_warnings", "Warnings in the server's status.", status.warnings.len() as i64);
    gauge("hubkey_stale", "Whether Verify answers STALE for every hub.", status.stale.into());

    let of_kind = |kind| links.iter().filter(move |link| link.kind() == kind);
    let peers = || of_kind(PeerKind::Configured);
    gauge("hubkey_peers", "Configured peers.", peers().count() as i64);
    let connected = peers().filter(|peer| peer.connected).count();
    gauge("hubkey_peers_connected", "Configured peers that are connected.", connected as i64);
    if let Some(lag) = peers().map(|peer| now - peer.heard_at.max(started_at)).max() {
        let help = "The longest time since the server was caught up with a configured peer.";
        gauge("hubkey_peer_lag_seconds", help, lag);
    }
    let help = "Servers that have yet to confirm an owner's broadcast.";
    gauge("hubkey_pending_deliveries", help, of_kind(PeerKind::Delivery).count() as i64);
    let failing = app.links.failing().len();
    gauge("hubkey_failing_links", "Links to other servers that keep failing.", failing as i64);

    gauge(
        "hubkey_witnessed_hubs",
        "Hubs that this server is a witness of.",
        status.witnessed_hubs.into(),
    );
    let counts = Opts::new("hubkey_unheard_hubs", "Hubs in use whose theft might not be heard of.");
    let counts = register(&registry, IntGaugeVec::new(counts, &["cause"]));
    let hubs = Opts::new("hubkey_unheard_hub", "1 for each of the first of those hubs.");
    let hubs = register(&registry, IntGaugeVec::new(hubs, &["cause", "hub"]));
    for cause in (1..).map_while(|number| UnheardCause::try_from(number).ok()) {
        let name = cause.as_str_name().replace("UNHEARD_CAUSE_", "");
        counts.with_label_values(&[&name]).set(unheard.get(&cause).map_or(0, |it| *it as i64));
        for hub in status.unheard_hubs.iter().filter(|it| it.cause() == cause).take(MAX_HUBS_NAMED)
        {
            hubs.with_label_values(&[&name, &hub.hub_did]).set(1);
        }
    }
    registry
}
