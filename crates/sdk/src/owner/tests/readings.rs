//! The cases in `tests/conformance/readings`, which every reader must pass.

use std::path::Path;

use serde_json::Value;

use crate::owner::{Bundle, Error, KeyKind, RecoveryCode, Request, find_proof};

type Reader = fn(&str) -> Result<String, Error>;

fn read(name: &str) -> String {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests/conformance/readings");
    std::fs::read_to_string(folder.join(name)).unwrap()
}

fn cases(name: &str) -> Vec<Value> {
    let cases = Vec::from_iter(read(name).lines().map(|line| serde_json::from_str(line).unwrap()));
    assert!(cases.len() > 30);
    cases
}

fn check(case: &Value, expected: &Value, result: Result<String, Error>, right: &str) {
    let name = &case["name"];
    match result.map_err(|error| error.to_string()) {
        Ok(found) => assert!(expected["reads"] == true && found == right, "{name}: {found}"),
        Err(error) => {
            let cause = expected["refused"].as_str();
            assert!(cause.is_some_and(|cause| error.contains(cause)), "{name}: {error}");
            let quotes = |line: &str| line.len() > 8 && error.contains(line);
            assert!(!case["text"].as_str().unwrap().lines().any(quotes), "{name}: {error}");
        }
    }
}

fn request(text: &str) -> Result<String, Error> {
    Request::from_json(text)?.to_json()
}

#[test]
fn codes_are_read_as_the_shared_cases_say() {
    for case in cases("codes.jsonl") {
        let (text, did) = (case["text"].as_str().unwrap(), case["did"].as_str().unwrap());
        let derived = |code: RecoveryCode| code.key(KeyKind::Hub).did().to_string();
        let known = RecoveryCode::parse_for(text, KeyKind::Hub, did.parse().unwrap());
        check(&case, &case["withDid"], known.map(derived), did);
        if let Some(expected) = case.get("withoutDid") {
            check(&case, expected, RecoveryCode::parse(text).map(derived), did);
        }
    }
}

#[test]
fn signed_files_are_read_as_the_shared_cases_say() {
    for case in cases("signed.jsonl") {
        let (file, reader): (_, Reader) = match case["kind"].as_str() {
            Some("bundle") => ("bundle.json", |text| Ok(Bundle::from_json(text)?.to_json())),
            Some("request") => ("request.json", request),
            _ => ("proof.txt", |text| Ok(find_proof(text)?.unwrap())),
        };
        let right = reader(read(file).trim()).unwrap();
        check(&case, &case, reader(case["text"].as_str().unwrap()), &right);
    }
}

#[test]
fn a_mailed_request_keeps_its_free_text() {
    let reason = r#""reason": "the \"old\" host > was “lent” to a friend, who lost it""#;
    let clean = read("request.json").replace(r#""reason": """#, reason);
    let fold = |line: &str| {
        let chars = Vec::from_iter(line.chars());
        chars
            .chunks(40)
            .map(|chunk| format!("> {}\n", String::from_iter(chunk)))
            .collect::<String>()
    };
    for mailed in [
        clean.lines().map(fold).collect(),
        clean.replace("to a friend", "to a\nfriend"),
        clean.replace('=', "=3D").replace("friend", "fri=\nend").replace('“', "=E2=80=9C"),
    ] {
        assert_eq!(request(&mailed).unwrap(), request(&clean).unwrap(), "{mailed}");
    }
}

#[test]
fn a_damaged_request_is_explained_in_plain_words() {
    let clean = read("request.json");
    for (text, message) in [
        (
            clean.replace("\"keys\": [", "\"keys\": [\n(snip)"),
            "line 8: the request is cut short here",
        ),
        (clean.replace("\"reason\": \"\"", ""), "line 12: a part of the request is missing"),
        (clean.replace("\"reason\"", "\"why\""), "this release does not know its \"why\""),
        (clean.replace("\"createdAt\": 1797749051,", ""), "it lacks \"createdAt\""),
        (clean.replace("1797749051", "\"today\""), "a value in it is of the wrong kind"),
    ] {
        let error = request(&text).unwrap_err().to_string();
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn a_mail_with_a_bundle_and_a_proof_gives_both() {
    let (bundle, proof) = (read("bundle.json"), read("proof.txt"));
    let both = Bundle::from_text(&format!("{bundle}\nThe thief sent:\n{proof}")).unwrap();
    assert_eq!((both.records().len(), both.delegations().count()), (2, 1));
    assert!(Bundle::from_text(&format!("{}\n{proof}", &bundle[..300])).is_err());
}
