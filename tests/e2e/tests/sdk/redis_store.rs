use hubkey_e2e::{AUDIENCE, Owner, Redis, now};
use hubkey_sdk::{Error, Expect, Reason, RedisReplayStore, Verifier, VerifyError};
use redis::AsyncCommands;
use redis::aio::ConnectionManager;

pub async fn connect(redis: &Redis) -> ConnectionManager {
    let patient = redis::aio::ConnectionManagerConfig::new()
        .set_connection_timeout(None)
        .set_response_timeout(None);
    let client = redis::Client::open(redis.url()).unwrap();
    ConnectionManager::new_with_config(client, patient).await.unwrap()
}

fn verifier(store: RedisReplayStore<ConnectionManager>) -> Verifier {
    Verifier::builder().audience(AUDIENCE).accept_unknown_hubs().replay_store(store).build()
}

#[tokio::test]
async fn verifiers_that_share_a_redis_accept_a_proof_once() {
    let (redis, owner, any) = (Redis::start(), Owner::new(), Expect::new());
    let mut connection = connect(&redis).await;
    let issued_at = now();
    let proof = owner.delegate().proof_with(issued_at, [0xab; 16]);
    let mut verifiers = Vec::new();
    for _ in 0..8 {
        verifiers.push(verifier(RedisReplayStore::new(connect(&redis).await)));
    }
    let verdicts = verifiers.iter().map(|verifier| verifier.verify(&proof, b"", &any));
    let verdicts = futures_util::future::join_all(verdicts).await;
    let replays = verdicts.iter().filter(
        |verdict| matches!(verdict, Err(VerifyError::Refused(no)) if no.reason == Reason::Replayed),
    );
    assert_eq!((verdicts.iter().flatten().count(), replays.count()), (1, 7));

    // The message's hour, the allowance for skew, and the margin.
    let key = format!("hubkey:nonce:{}:{}", owner.did, "ab".repeat(16));
    let ends_at: i64 =
        redis::cmd("EXPIRETIME").arg(&key).query_async(&mut connection).await.unwrap();
    assert!((issued_at + 3720..=now() + 3721).contains(&ends_at), "{}", ends_at - issued_at);

    let apart = verifier(RedisReplayStore::new(connection.clone()).prefix("other:"));
    apart.verify(&proof, b"", &any).await.unwrap();
    assert!(connection.exists::<_, bool>(key.replace("hubkey:nonce:", "other:")).await.unwrap());
}

#[tokio::test]
async fn a_full_redis_gives_no_verdict_until_it_has_room() {
    let (redis, proof) = (Redis::start(), Owner::new().delegate().proof());
    let connection = connect(&redis).await;
    let verifier = verifier(RedisReplayStore::new(connection.clone()));
    let verdict_within = async |bytes: &str| {
        let mut limit = redis::cmd("CONFIG");
        limit.arg(&["SET", "maxmemory", bytes]).exec_async(&mut connection.clone()).await.unwrap();
        verifier.verify(&proof, b"", &Expect::new()).await
    };
    let full = verdict_within("1").await;
    assert!(matches!(full, Err(VerifyError::NoVerdict(Error::ReplayStore(_)))), "{full:?}");
    verdict_within("0").await.unwrap();
}
