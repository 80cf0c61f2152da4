use hubkey_core::limits::MAX_SERIAL;
use hubkey_core::{
    Chain, Claim, Delegation, DelegationState, Did, KeyEnd, KeyPossession, Record, SecretKey,
    Statement,
};

use crate::owner::flow::serial::check_server_clock;
use crate::owner::{Action, Bundle, Error, Offer, PartialClaim, Request, Terms};

const HOUR: u64 = 3_600_000;
const START: u64 = 1_900_000_000_000;

fn key(seed: u8) -> SecretKey {
    SecretKey::from_seed(&[seed; 32])
}

/// An owner's device with a clock of its own.
struct Device {
    key: SecretKey,
    known: Chain,
    now_ms: u64,
}

impl Device {
    fn new(seed: u8) -> Self {
        Self { key: key(seed), known: Chain::new(key(seed).did()), now_ms: START }
    }

    /// A hub whose server has the key 10, and that server's delegation.
    fn claimed() -> (Self, Record) {
        let mut device = Self::new(1);
        let bundle = device.sign(claim(), Some(device.offer(10, None))).unwrap();
        (device, bundle.records()[0].clone())
    }

    fn offer(&self, seed: u8, current: Option<&Record>) -> Offer {
        let (hub, server) = (self.key.did(), key(seed));
        let possession = KeyPossession { hub, key: server.did(), challenge: [9; 32] };
        Offer {
            challenge: hex::encode([9; 32]),
            possession: possession.sign(&server).unwrap(),
            current: current.cloned(),
            endpoint: "https://hub.example".parse().unwrap(),
            dialled: None,
            predates_schedules: false,
        }
    }

    /// A request from a machine that knows no record.
    fn request(&self, action: Action, offer: Option<Offer>) -> Request {
        let request = Request::new(action, offer, &Chain::new(self.key.did()));
        Request { created_at: self.now(), ..request }
    }

    fn sign(&mut self, action: Action, offer: Option<Offer>) -> Result<Bundle, Error> {
        let request = Request::from_json(&self.request(action, offer).to_json()?)?;
        let bundle = request.plan(&self.known, self.now_ms)?.sign(&self.key)?;
        self.known.extend(bundle.records().iter().cloned());
        Bundle::from_json(&bundle.to_json())
    }

    fn refusal(&mut self, action: Action, offer: Offer) -> String {
        self.sign(action, Some(offer)).unwrap_err().to_string()
    }

    fn now(&self) -> i64 {
        (self.now_ms / 1000) as i64
    }

    fn live_keys(&self) -> Vec<Did> {
        let state = |grant| DelegationState::of(grant, self.known.standing(), self.now());
        let all = self.known.delegations().into_iter().map(|(_, grant)| grant);
        all.filter(|grant| state(grant) == DelegationState::Valid).map(|grant| grant.key).collect()
    }
}

fn claim() -> Action {
    Action::Claim { terms: Terms::default(), endpoints: vec![], abandon: vec![] }
}

fn renew() -> Action {
    Action::Renew { terms: Terms::default() }
}

fn rotate() -> Action {
    Action::Rotate { terms: Terms::default(), cutover: None }
}

fn recover() -> Action {
    Action::Recover { terms: Terms::default(), endpoints: vec![], reason: String::new() }
}

fn revoke(seed: u8, retire_at: Option<i64>) -> Action {
    Action::Revoke { keys: vec![key(seed).did()], retire_at, reason: String::new() }
}

fn serials(bundle: &Bundle) -> Vec<u64> {
    bundle.records().iter().filter_map(|record| record.statement().serial()).collect()
}

fn delegation(bundle: &Bundle) -> Delegation {
    bundle.delegations().next().unwrap().clone()
}

#[test]
fn a_claim_is_backdated_and_takes_its_serial_from_the_clock() {
    let (device, record) = Device::claimed();
    let Statement::Delegation(grant) = record.statement() else { panic!() };
    assert_eq!(
        (grant.issued_at, grant.expires_at),
        (device.now() - 300, device.now() + 30 * 86_400)
    );
    assert_eq!(grant.privileges, ["sign-hub-messages", "serve-hub"]);
    assert_eq!((grant.serial, device.known.announcement().unwrap().serial), (START, START + 1));
}

#[test]
fn a_lifetime_reaches_the_limit_and_no_further() {
    let (mut device, current) = Device::claimed();
    let offer = device.offer(10, Some(&current));
    let days = |days: u64| Action::Renew {
        terms: Terms { lifetime_seconds: Some(days * 86_400), ..Terms::default() },
    };
    let grant = delegation(&device.sign(days(398), Some(offer.clone())).unwrap());
    assert_eq!(grant.expires_at - grant.issued_at, 398 * 86_400);
    assert!(device.refusal(days(399), offer).contains("398 days"));
}

#[test]
fn serials_never_go_back_and_never_run_an_hour_ahead() {
    let (mut device, current) = Device::claimed();
    let offer = device.offer(10, Some(&current));
    device.now_ms = START + 2 - HOUR;
    assert_eq!(serials(&device.sign(renew(), Some(offer.clone())).unwrap()), [START + 2]);
    assert!(device.refusal(renew(), offer).contains("over an hour ahead"));
    let announce = Action::Announce { endpoints: vec![] };
    assert!(matches!(device.sign(announce, None), Err(Error::Unsafe(_))));
}

#[test]
fn a_notice_passes_a_serial_from_the_future_and_forces_those_after_it() {
    let (mut device, _) = Device::claimed();
    device.now_ms -= 1000 * HOUR;
    let bundle = device.sign(recover(), Some(device.offer(11, None))).unwrap();
    assert_eq!(serials(&bundle), [START + 2, START + 3, START + 4]);
    assert_eq!(device.known.standing().key_end(&key(10).did()), Some(KeyEnd::Compromised));
    assert_eq!(device.live_keys(), [key(11).did()]);
    let offer = device.offer(11, Some(&bundle.records()[2]));
    assert_eq!(serials(&device.sign(renew(), Some(offer)).unwrap()), [START + 5]);
}

#[test]
fn a_voided_or_revoked_key_is_never_delegated_to_again() {
    for (ending, cause, rotates) in [
        (recover(), "voided", false),
        (revoke(10, None), "compromised", false),
        (revoke(10, Some(4_000_000_000)), "retired", true),
    ] {
        let (_, current) = Device::claimed();
        // This device signs the ending without knowing the delegation.
        let mut device = Device { now_ms: START + HOUR, ..Device::new(1) };
        device.sign(ending, None).unwrap();
        let (same, next) = (device.offer(10, Some(&current)), device.offer(11, Some(&current)));
        assert!(device.refusal(renew(), same.clone()).contains(cause));
        assert!(device.refusal(claim(), same).contains(cause));
        assert_eq!(device.sign(rotate(), Some(next)).is_ok(), rotates);
    }
}

#[test]
fn a_rotation_retires_only_a_key_that_this_hub_delegated_to() {
    let (mut device, current) = Device::claimed();
    let mut stranger = Device::new(2);
    let foreign = stranger.sign(claim(), Some(stranger.offer(10, None))).unwrap();
    for shown in [None, Some(&foreign.records()[0])] {
        assert!(device.refusal(rotate(), device.offer(11, shown)).contains("no delegation"));
    }
    assert!(device.refusal(rotate(), device.offer(10, Some(&current))).contains("already has"));
    assert!(device.refusal(renew(), device.offer(11, Some(&current))).contains("keeps the key"));
    device.sign(rotate(), Some(device.offer(11, Some(&current)))).unwrap();
    let end = KeyEnd::RetiredAt(device.now() + 300);
    assert_eq!(device.known.standing().key_end(&key(10).did()), Some(end));
}

#[test]
fn a_server_cannot_widen_its_privileges_by_showing_an_older_delegation() {
    let (mut device, older) = Device::claimed();
    let terms = Terms { privileges: vec!["serve-hub".to_owned()], ..Terms::default() };
    device.sign(Action::Renew { terms }, Some(device.offer(10, Some(&older)))).unwrap();
    let bundle = device.sign(rotate(), Some(device.offer(11, Some(&older)))).unwrap();
    assert_eq!(delegation(&bundle).privileges, ["serve-hub"]);
}

#[test]
fn a_bad_offer_stops_a_claim_but_not_a_notice() {
    let good = Device::new(1).offer(11, None);
    let mut forged = good.clone();
    forged.possession.signatures[0].sig[0] ^= 1;
    let replayed = Offer { challenge: hex::encode([8; 32]), ..good };
    for offer in [forged, replayed, Device::new(2).offer(11, None)] {
        let (mut device, _) = Device::claimed();
        assert!(device.refusal(claim(), offer.clone()).contains("possession"));
        let bundle = device.sign(recover(), Some(offer)).unwrap();
        assert!(bundle.has_notice() && device.live_keys().is_empty());
    }
    let (mut device, _) = Device::claimed();
    device.sign(recover(), Some(device.offer(10, None))).unwrap();
    assert!(device.live_keys().is_empty(), "the stolen key came back");
}

#[test]
fn a_request_file_chooses_no_serial_and_brings_no_forged_record() {
    let (device, current) = Device::claimed();
    let text = device.request(renew(), Some(device.offer(10, Some(&current)))).to_json().unwrap();
    let edited = |edit: fn(&mut serde_json::Value)| {
        let mut value = serde_json::from_str(&text).unwrap();
        edit(&mut value);
        Request::from_json(&value.to_string()).unwrap_err().to_string()
    };
    assert!(edited(|file| file["action"]["renew"]["serial"] = 5.into()).contains("serial"));
    let forge: fn(&mut serde_json::Value) = |file| {
        file["offer"]["current"]["signatures"][0]["sig"] = format!("{}==", "A".repeat(86)).into();
    };
    assert!(edited(forge).contains("bad signature"));
    assert!(edited(|file| file["format"] = "hubkey-request/2".into()).contains("hubkey-request/2"));
}

#[test]
fn a_wrong_clock_stops_a_delegation_but_no_ending() {
    let (device, _) = Device::claimed();
    let plan = |request: Request| request.plan(&device.known, START - 301_000);
    assert!(plan(device.request(claim(), Some(device.offer(11, None)))).is_err());
    for ending in [recover(), revoke(10, None)] {
        assert!(plan(device.request(ending, None)).unwrap().warnings()[0].contains("clock"));
    }
    let allowed = |offset| check_server_clock(device.now() + offset, START).is_ok();
    assert_eq!([-301, -300, 300, 301].map(allowed), [false, true, true, false]);
}

#[test]
fn a_closed_hub_delegates_nothing() {
    let (mut device, _) = Device::claimed();
    let bundle = device.sign(Action::Close { reason: String::new() }, None).unwrap();
    assert_eq!(serials(&bundle), [MAX_SERIAL]);
    assert!(device.refusal(claim(), device.offer(11, None)).contains("closed"));
    assert!(device.refusal(recover(), device.offer(11, None)).contains("closed"));
}

#[test]
fn signers_that_agree_on_a_time_arrive_at_the_same_bytes() {
    let (device, _) = Device::claimed();
    let request = device.request(recover(), Some(device.offer(11, None)));
    let copy = Request::from_json(&request.to_json().unwrap()).unwrap();
    let [one, other] = [request, copy].map(|it| it.plan(&device.known, START + 77).unwrap());
    assert_eq!(one.drafts(), other.drafts());
    let sign = |draft: &hubkey_core::Draft| device.key.sign_raw(&draft.signing_input());
    let mut signatures: Vec<_> = other.drafts().iter().map(sign).collect();
    assert_eq!(one.clone().with_signatures(&signatures).unwrap().records().len(), 4);
    signatures.swap(0, 1);
    assert!(one.clone().with_signatures(&signatures).is_err());
    assert!(one.clone().with_signatures(&[]).is_err() && one.sign(&key(2)).is_err());
}

#[test]
fn a_claim_is_confirmed_in_either_order_and_by_its_parties_alone() {
    let unsigned = PartialClaim::new(Claim {
        subject: key(2).did(),
        claim_type: Claim::HUB_ROLE.to_owned(),
        hub: key(1).did(),
        role: "admin".to_owned(),
        attributes: vec![],
        issued_at: 1,
        expires_at: None,
    });
    let unsigned = unsigned.unwrap().to_envelope();
    let sign = |seed, claim: &crate::proto::Envelope| {
        let bundle = Device::new(seed).sign(Action::SignClaim { claim: claim.clone() }, None)?;
        Ok::<_, Error>(bundle.envelopes().remove(0))
    };
    let (by_hub, by_passport) = (sign(1, &unsigned).unwrap(), sign(2, &unsigned).unwrap());
    assert!(
        Record::verify(&by_hub).is_err() && !Record::verify(&by_passport).unwrap().is_confirmed()
    );
    let both = sign(2, &by_hub).unwrap();
    assert!(Record::verify(&both).unwrap().is_confirmed());
    assert_eq!(both, sign(1, &by_passport).unwrap());
    assert!(sign(3, &by_passport).is_err());

    let withdraw = || Action::Withdraw { record: both.clone() };
    assert!(Device::new(3).sign(withdraw(), None).is_err());
    let mut hub = Device::new(1);
    hub.sign(withdraw(), None).unwrap();
    assert!(matches!(
        hub.sign(Action::SignClaim { claim: by_passport }, None),
        Err(Error::Unsafe(_))
    ));
}

#[test]
fn a_server_cannot_pass_an_earlier_key_off_as_its_current_one() {
    let (mut device, first) = Device::claimed();
    let terms = Terms { privileges: vec!["serve-hub".to_owned()], ..Terms::default() };
    let (next, other) = (device.offer(11, Some(&first)), device.offer(12, Some(&first)));
    device.sign(Action::Rotate { terms, cutover: None }, Some(next.clone())).unwrap();
    // A rotation that was never installed can be repeated, and gains nothing by it.
    assert_eq!(delegation(&device.sign(rotate(), Some(next)).unwrap()).privileges, ["serve-hub"]);
    assert!(device.refusal(rotate(), other.clone()).contains("has a newer delegation"));
    device.sign(revoke(11, None), None).unwrap();
    assert!(device.refusal(rotate(), other).contains("hubkeyd reset"));
}

#[test]
fn a_server_goes_on_once_a_newer_key_is_given_up() {
    for retire_at in [Some(1), None] {
        let (mut device, first) = Device::claimed();
        device.sign(claim(), Some(device.offer(20, None))).unwrap();
        let same = device.offer(10, Some(&first));
        let advice = format!("hubkey revoke --retire {}", key(20).did());
        assert!(device.refusal(renew(), same).contains(&advice));
        device.sign(revoke(20, retire_at), None).unwrap();
        device.sign(rotate(), Some(device.offer(11, Some(&first)))).unwrap();
        device.sign(revoke(11, Some(1)), None).unwrap();
        let again = device.sign(rotate(), Some(device.offer(12, Some(&first))));
        assert_eq!(again.is_ok(), retire_at.is_some());
    }
}
