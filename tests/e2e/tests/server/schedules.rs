//! Witnesses that hold schedules, and the server that lives on one.

use std::time::Duration;

use hubkey_e2e::calls::{PRIVATE, assert_fails, catch_up, put_schedule, sign, status, warns};
use hubkey_e2e::{Owner, Server, eventually, new_key, now};
use hubkey_sdk::Code;
use hubkey_sdk::core::{Record, Schedule};
use hubkey_sdk::proto::{
    CommitRenewalRequest, GetScheduleRequest, ScheduleWitnessState, ServerState, WatchRequest,
};

const DAY: i64 = 86_400;

fn witness() -> Server {
    Server::start(&["--tls", PRIVATE])
}

/// The latest expiry among the entries that the server shows anyone.
async fn released(server: &Server, owner: &Owner) -> i64 {
    let chain = server.anonymous().chain(owner.did).await.unwrap();
    chain.delegations().iter().map(|(_, entry)| entry.expires_at).max().unwrap_or(0)
}

async fn holds(witness: &Server, schedule: &Schedule) -> bool {
    let (hub_did, key_did) = (schedule.last().hub.to_string(), schedule.last().key.to_string());
    let answer = witness.anonymous().get_schedule(GetScheduleRequest { hub_did, key_did }).await;
    answer.unwrap().ends_at == schedule.terms().end
}

#[tokio::test]
async fn an_upload_only_adds_and_a_stranger_can_make_none() {
    let (witness, owner, stranger, key) = (witness(), Owner::new(), Owner::new(), new_key().did());
    owner.enrol(&witness).await;
    let (named, start) = ([witness.invite()], now());
    let refused = async |schedule: &Schedule, cause| {
        let outcome = put_schedule(&witness, schedule.to_wire()).await;
        assert_fails(outcome, Code::FailedPrecondition, cause);
    };
    refused(&stranger.schedule(key, [start, DAY, 9], &named), "does not witness").await;
    refused(&owner.schedule(key, [start, DAY, 9], &["https://w.example"]), "does not witness")
        .await;
    refused(&owner.schedule(key, [start - 9 * DAY, DAY, 9], &named), "clock").await;
    refused(&owner.schedule(key, [start + 398 * DAY, DAY, 9], &named), "398 days").await;

    let schedule = owner.schedule(key, [start, DAY, 9], &named);
    let (mut forged, mut tail, mut public) =
        (schedule.to_wire(), schedule.to_wire(), schedule.to_wire());
    forged.earlier_signatures[64] ^= 1;
    assert_fails(put_schedule(&witness, forged).await, Code::InvalidArgument, "signature");
    public.last = schedule.entry_at(start).unwrap().as_ref().map(Record::to_envelope);
    assert_fails(put_schedule(&witness, public).await, Code::InvalidArgument, "last entry");
    assert!(!holds(&witness, &schedule).await);

    // Whoever has only the last entry takes nothing away, before the whole or after it.
    tail.earlier_signatures.clear();
    for upload in [tail.clone(), schedule.to_wire(), tail] {
        put_schedule(&witness, upload).await.unwrap();
    }
    eventually("the first is released", async || released(&witness, &owner).await == start + DAY)
        .await;
    refused(&owner.schedule(key, [start, DAY, 10], &named), "another delegation").await;

    let [plain, revoked, voided] = [(); 3].map(|()| new_key().did());
    witness.publish(&[owner.delegation(plain), owner.retirement(revoked, start + DAY)]).await;
    refused(&owner.schedule(plain, [start, DAY, 9], &named), "another delegation").await;
    refused(&owner.schedule(revoked, [start, DAY, 9], &named), "revoked").await;
    for _ in 1..40 {
        let other = owner.schedule(new_key().did(), [start, DAY, 2], &named);
        put_schedule(&witness, other.to_wire()).await.unwrap();
    }
    let excess = owner.schedule(voided, [start, DAY, 2], &named);
    assert_fails(
        put_schedule(&witness, excess.to_wire()).await,
        Code::ResourceExhausted,
        "--retire",
    );

    // A notice makes room, and no later serial lifts a key over it.
    witness.publish(&[owner.notice()]).await;
    refused(&excess, "voids").await;
    refused(&owner.schedule(key, [start, DAY, 9], &named), "voids").await;
    let largest = owner.schedule(new_key().did(), [start, 6, 10_000], &named);
    put_schedule(&witness, largest.to_wire()).await.unwrap();
    assert!(holds(&witness, &largest).await && !holds(&witness, &schedule).await);
}

#[tokio::test]
async fn the_hubs_server_adopts_each_entry_and_takes_no_other_delegation() {
    let (server, owner) = (Server::start(&["--witnesses=ignore"]), Owner::new());
    let (one, mut two) = (witness(), witness());
    let schedule = owner.claim_scheduled(&server, &[&one, &two], 6).await;
    two.kill();
    let first = released(&server, &owner).await;
    eventually("it outlives its first entry", async || {
        now() > first && sign(&server).await.is_ok()
    })
    .await;
    eventually("it knows each witness's state", async || {
        let witnesses = status(&server).await.schedule.unwrap().witnesses;
        Vec::from_iter(witnesses.iter().map(|it| it.state()))
            == [ScheduleWitnessState::Releasing, ScheduleWitnessState::Silent]
    })
    .await;

    let grant = Owner::grant(&[owner.delegation(schedule.last().key)]);
    let renewal = server.admin().commit_renewal(CommitRenewalRequest { grant }).await;
    assert_fails(renewal, Code::FailedPrecondition, "never has another delegation");
    assert_fails(
        put_schedule(&server, schedule.to_wire()).await,
        Code::FailedPrecondition,
        "own server",
    );

    for server in [&server, &one] {
        assert!(catch_up(server, WatchRequest::default()).await.records.is_empty());
        let by_name = WatchRequest { dids: vec![owner.did.to_string()], ..WatchRequest::default() };
        assert!(!catch_up(server, by_name).await.records.is_empty());
    }
}

#[tokio::test]
async fn a_server_that_needs_a_reset_adopts_nothing() {
    let (server, witness, owner) = (Server::start(&[]), witness(), Owner::new());
    let (admin, earlier) = (server.admin(), owner.claim(&server).await);
    let key = owner.prepare_rotation(&admin).await.unwrap();
    let schedule = owner.schedule(key, [now(), 6, 200], &[witness.invite()]);
    owner.enrol(&witness).await;
    put_schedule(&witness, schedule.to_wire()).await.unwrap();
    let records = [schedule.entry_at(now()).unwrap().unwrap(), owner.retirement(earlier, now())];
    let grant = Owner::grant(&records);
    admin.commit_rotation(hubkey_sdk::proto::CommitRotationRequest { grant }).await.unwrap();
    server.publish(&[owner.revocation(earlier)]).await;
    let last = status(&server).await.certificate.unwrap().delegation.unwrap().expires_at;
    eventually("later entries arrive", async || status(&server).await.exposed_until > last + 4)
        .await;
    let after = status(&server).await;
    assert_eq!(after.state(), ServerState::NeedsReset);
    assert_eq!(after.certificate.unwrap().delegation.unwrap().expires_at, last);
}

#[tokio::test]
async fn a_witness_that_was_down_during_the_recovery_asks_before_it_releases() {
    let (server, owner, told, mut away) = (Server::start(&[]), Owner::new(), witness(), witness());
    let schedule = owner.claim_scheduled(&server, &[&told, &away], 30).await;
    eventually("it releases", async || released(&away, &owner).await > 0).await;
    away.kill();
    let (stopped_at, terms) = (now(), schedule.terms());
    told.publish(&[owner.notice()]).await;
    eventually("another is due", async || terms.due_at(now()) > terms.due_at(stopped_at)).await;

    away.resume();
    eventually("it gives the schedule up", async || !holds(&away, &schedule).await).await;
    assert!(released(&away, &owner).await <= stopped_at + terms.lifetime);
}

#[tokio::test]
async fn a_confirmed_schedule_outlives_a_kill_and_is_in_no_backup() {
    let (server, owner, mut witness) = (Server::start(&[]), Owner::new(), witness());
    let schedule = owner.claim_scheduled(&server, &[&witness], 6).await;
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3 {
        let other = owner.schedule(new_key().did(), [now(), 6, 200], &[witness.invite()]);
        put_schedule(&witness, other.to_wire()).await.unwrap();
        tokio::time::sleep(Duration::from_millis(random.u64(..3) * 100)).await;
        witness.kill();
        witness.resume();
        assert!(holds(&witness, &other).await && holds(&witness, &schedule).await);
    }
    let before = status(&server).await.exposed_until;
    eventually("releases go on", async || status(&server).await.exposed_until > before).await;

    let file = witness.dir().join("backup");
    assert!(witness.run_on_host(&["backup", file.to_str().unwrap()]).status.success());
    witness.kill();
    let mut restored = Server::stopped(&["--tls"]).on_port(witness.port());
    witness.share_files(&restored, &["seal.key"]);
    assert!(restored.run_on_host(&["restore", file.to_str().unwrap()]).status.success());
    restored.resume();
    assert!(!holds(&restored, &schedule).await);
    eventually("the hub says so", async || warns(&server, "does not hold the schedule").await)
        .await;
}

#[tokio::test]
async fn a_witness_that_is_put_back_to_before_the_recovery_is_told_again() {
    let ([stolen, next], owner, mut witness) =
        ([(); 2].map(|()| Server::start(&[])), Owner::new(), witness());
    let schedule = owner.claim_scheduled(&stolen, &[&witness], 6).await;
    witness.stop();
    let snapshot = witness.copy();
    witness.resume();
    let notice = [owner.notice()];
    witness.publish(&notice).await;
    owner.claim_scheduled(&next, &[&witness], 600).await;
    eventually("the new server has the notice", async || next.holds(&notice[0]).await).await;

    witness.restore(&snapshot);
    witness.resume();
    eventually("it gives the thief's schedule up again", async || {
        !holds(&witness, &schedule).await
    })
    .await;
    assert!(witness.holds(&notice[0]).await);
}
