//! The cases that this planner shares with TypeScript's.

use hubkey_core::{Chain, Record};
use serde_json::{Value, json};

use crate::Address;
use crate::owner::flow::network::check_unproved;
use crate::owner::stored::Stored;
use crate::owner::{Action, Connection, Error, Offer, Plan, Request, Settings, seconds};

fn cases(text: &str) -> Vec<Value> {
    let all: Vec<_> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert!(!all.is_empty());
    all
}

fn load<T: Stored>(value: &Value) -> T {
    T::load(value).unwrap()
}

fn known(case: &Value) -> Chain {
    let mut chain = Chain::new(load(&case["hub"]));
    chain.extend(load::<Vec<Record>>(&case["records"]));
    chain
}

fn action(asked: &Value) -> Action {
    let or = |name: &str, default: Value| asked.get(name).cloned().unwrap_or(default);
    let terms = json!({"privileges": or("privileges", json!([])), "lifetimeSeconds": asked["lifetimeSeconds"]});
    let (endpoints, reason) = (or("endpoints", json!([])), or("reason", json!("")));
    let kind = asked["kind"].as_str().unwrap();
    let fields = match kind {
        "claim" => {
            json!({"terms": terms, "endpoints": endpoints, "abandon": or("abandon", json!([]))})
        }
        "renew" => json!({"terms": terms}),
        "rotate" => json!({"terms": terms, "cutover": asked["cutover"]}),
        "recover" => json!({"terms": terms, "endpoints": endpoints, "reason": reason}),
        "revoke" => json!({"keys": asked["keys"], "retireAt": asked["retireAt"], "reason": reason}),
        "announce" => json!({"endpoints": endpoints}),
        other => panic!("{other} is no known kind of action"),
    };
    serde_json::from_value(json!({kind: fields})).unwrap()
}

fn plan(case: &Value) -> Result<Plan, Error> {
    let (known, now_ms, asked) = (known(case), case["nowMs"].as_u64().unwrap(), &case["action"]);
    let offer = case.get("offer").map(|offer| Offer {
        challenge: offer["challenge"].as_str().unwrap().to_owned(),
        possession: load(&offer["possession"]),
        current: load(&offer["current"]),
        endpoint: load(&offer["endpoint"]),
        dialled: load(&offer["dialled"]),
        predates_schedules: offer["followsSchedules"] == false,
    });
    if let Some(offer) = offer.as_ref().filter(|_| case["offer"]["holdsCurrent"] == false) {
        let key = offer.current_key(known.did()).unwrap();
        check_unproved(offer.dialled.as_ref().unwrap(), key, &known, "it refuses")?;
    }
    let mut request =
        Request { created_at: seconds(now_ms), ..Request::new(action(asked), offer, &known) };
    if let Some(witnesses) = asked.get("witnesses") {
        request = request.with_witnesses(&load::<Vec<Address>>(witnesses));
    }
    if let Some(duration) = asked["scheduleSeconds"].as_u64() {
        request = request.with_schedule(duration);
    }
    if asked["noSchedule"] == true {
        request = request.without_schedule(asked["lifetimeSeconds"].as_u64());
    }
    if asked["sameCertificate"] == true {
        request = request.with_same_certificate();
    }
    request.plan(&known, now_ms)
}

#[test]
fn the_planner_passes_the_shared_cases() {
    let mut wrong = Vec::new();
    for case in cases(include_str!("../../../../../tests/conformance/plans.jsonl")) {
        let outcome = plan(&case);
        let is_right = match (&outcome, case["refusal"].as_str()) {
            (Err(error), Some(words)) => error.to_string().contains(words),
            (Ok(plan), None) => {
                let drafts: Vec<_> = plan.drafts().iter().map(|it| it.to_envelope()).collect();
                let (words, warnings) =
                    (case["warnings"].as_array().unwrap(), plan.warnings().join("\n"));
                drafts == load::<Vec<_>>(&case["drafts"])
                    && words.is_empty() == warnings.is_empty()
                    && words.iter().all(|words| warnings.contains(words.as_str().unwrap()))
            }
            _ => false,
        };
        if !is_right {
            wrong.push(format!("{}: {outcome:?}", case["name"]));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

#[test]
fn a_device_forgets_the_servers_that_the_shared_cases_say() {
    for case in cases(include_str!("../../../../../tests/conformance/servers.jsonl")) {
        let (known, server): (_, Address) = (known(&case), load(&case["server"]));
        let mut settings = Settings::default();
        settings.connection = Connection { server: Some(server.clone()), ..Connection::default() };
        settings.notice_serial = case["noticeSerial"].as_u64().unwrap();
        let is_forgotten = settings.forget_stolen_server(&known).is_some();
        assert_eq!(case["forget"], is_forgotten, "{}", case["name"]);
        assert_eq!(settings.connection.server.is_none(), is_forgotten);
        let notice = known.standing().notice_serial();
        assert!(!is_forgotten || settings.had_pin(&server, &known, notice), "{}", case["name"]);
    }
}
