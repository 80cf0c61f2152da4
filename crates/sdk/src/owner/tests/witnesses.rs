use hubkey_core::{
    Chain, CompromiseNotice, Delegation, Draft, KeyPossession, SecretKey, Statement,
};
use serde_json::{Value, json};

use crate::Address;
use crate::owner::flow::witnesses::to_ask;
use crate::owner::{
    Action, Offer, RecoveryCode, Request, Terms, Ticket, witnesses_of, witnesses_on_sheet,
};

const NOW: i64 = 1_900_000_000;

fn key(seed: u8) -> SecretKey {
    SecretKey::from_seed(&[seed; 32])
}

fn witness(number: u8) -> Address {
    format!("w{number}.example:7420").parse::<Address>().unwrap().with_pin([number; 32]).unwrap()
}

fn delegation(serial: u64, expires_at: i64, witnesses: &[u8]) -> Statement {
    let privileges =
        witnesses.iter().map(|number| format!("witness:{}", witness(*number))).collect();
    Delegation {
        hub: key(1).did(),
        key: key(10).did(),
        privileges,
        issued_at: NOW - 900,
        expires_at,
        serial,
    }
    .into()
}

fn chain(statements: impl IntoIterator<Item = Statement>) -> Chain {
    let mut chain = Chain::new(key(1).did());
    chain.extend(statements.into_iter().map(|it| Draft::new(it).unwrap().sign(&key(1)).unwrap()));
    chain
}

#[test]
fn every_unexpired_delegation_counts_even_a_voided_one() {
    let notice =
        CompromiseNotice { hub: key(1).did(), reason: String::new(), issued_at: NOW, serial: 2 };
    let known = chain([
        delegation(1, NOW, &[1]),
        delegation(2, NOW + 1, &[2, 3]),
        notice.into(),
        delegation(3, NOW + 1, &[4, 3, 5, 6, 7]),
    ]);
    assert_eq!(witnesses_of(&known, NOW), [4, 3, 5, 6, 2].map(witness));
    assert_eq!(to_ask(&known, NOW), witnesses_of(&known, NOW));
    assert_eq!(witnesses_of(&known, NOW + 1), [4, 3, 5, 6].map(witness));
    assert_eq!(to_ask(&known, NOW + 1), [4, 3, 5, 6, 2, 1].map(witness));

    let many = chain((1..100).map(|number| delegation(number.into(), NOW + 1, &[number])));
    assert_eq!(witnesses_of(&many, NOW), Vec::from_iter((36..100).rev().map(witness)));
}

/// The first release signs a request's privileges as they are, and refuses a field that it lacks.
#[test]
fn a_request_file_spells_out_its_witnesses_for_the_first_release() {
    let possession = KeyPossession { hub: key(1).did(), key: key(11).did(), challenge: [9; 32] };
    let offer = Offer {
        challenge: hex::encode([9; 32]),
        possession: possession.sign(&key(11)).unwrap(),
        current: None,
        endpoint: witness(99),
        dialled: Some(witness(99)),
        predates_schedules: false,
    };
    let action = Action::Claim { terms: Terms::default(), endpoints: vec![], abandon: vec![] };
    let request = Request::new(action, Some(offer), &chain([delegation(1, NOW, &[1])]));
    let file =
        |request: &Request| serde_json::from_str::<Value>(&request.to_json().unwrap()).unwrap();
    let fields = |value: &Value| value.as_object().unwrap().len();

    let named = json!(["sign-hub-messages", "serve-hub", format!("witness:{}", witness(1))]);
    assert_eq!(file(&request)["action"]["claim"]["terms"]["privileges"], named);
    assert_eq!((fields(&file(&request)), fields(&file(&request)["offer"])), (6, 4));
    let bare = request.with_witnesses(&[]);
    assert_eq!(file(&bare)["withoutWitnesses"], true);
    assert!(Request::from_json(&bare.to_json().unwrap()).unwrap().without_witnesses);
}

#[test]
fn a_ticket_is_read_as_people_pass_it_on() {
    let secret = format!("hkw_{}-", "A".repeat(42));
    let line = format!("{secret}@{}", witness(1));
    let (head, tail) = line.split_at(line.find('#').unwrap());
    for text in [
        line.clone(),
        format!("“{line}”"),
        format!("Your ticket: <{line}>.\r\nRegards"),
        format!("> {head}\n> {tail}\n> Bye"),
        format!("{}\n{}", &line[..20], &line[20..]),
        json!({"ticket": line, "expiresAt": 1}).to_string().replace(',', ",\n"),
    ] {
        let ticket: Ticket = text.parse().unwrap();
        assert_eq!(*ticket.expose(), line, "{text}");
        assert!(!format!("{ticket:?}").contains(&secret));
    }
    for (text, cause) in [
        (witness(1).to_string(), "holds no ticket"),
        (secret.clone(), "cut off"),
        (line.replacen("AA", "A", 1), "cut off"),
        (line[..line.len() - 3].to_owned(), "whole invite"),
        (format!("{secret}@127.0.0.1:7420"), "does not use TLS"),
        (format!("{line}\n{line}"), "several tickets"),
    ] {
        let error = text.parse::<Ticket>().unwrap_err().to_string();
        assert!(error.contains(cause) && !error.contains(&secret[..20]), "{error}");
    }
}

#[test]
fn a_sheet_with_its_witnesses_still_reads_as_a_code() {
    // "witness" is in the word list, and this code holds it.
    let codes = std::iter::repeat_with(|| RecoveryCode::generate().unwrap().expose_words());
    let words = codes.into_iter().find(|words| words.ends_with(" witness")).unwrap();
    let (one, two) = (witness(1), witness(2));
    for separator in [" ", "\n"] {
        let code = words.replace(' ', separator);
        for label in ["Witness: ", "witness ", "Witness 1: ", "- WITNESS\t"] {
            let list = format!("{label}{one}\r\n{label}{two}");
            for sheet in [format!("{code}\n{list}\n"), format!("{list}\n{code}")] {
                assert_eq!(RecoveryCode::parse(&sheet).unwrap().expose_words(), words, "{label}");
                assert_eq!(witnesses_on_sheet(&sheet), [one.clone(), two.clone()]);
            }
        }
    }
    assert_eq!(witnesses_on_sheet("url: https://vault.example\nhttps://other.example"), []);
}
