//! UTF-8, string lengths and the spelling of DIDs.

use hubkey_sdk::Reason::*;

use super::fields::attribute;
use super::{Kind, NO_VERDICT, Suite};
use crate::key::{Key, did_key};
use crate::scene::*;

pub(super) fn add(suite: &mut Suite) {
    encodings(suite);
    lengths(suite);
    dids(suite);
}

fn encodings(suite: &mut Suite) {
    let invalid: [(&str, &[u8]); 9] = [
        ("a high surrogate", b"\xed\xa0\x80"),
        ("a low surrogate", b"\xed\xbf\xbf"),
        ("a surrogate pair", b"\xed\xa0\xbd\xed\xb8\x80"),
        ("an overlong NUL", b"\xc0\x80"),
        ("an overlong slash", b"\xe0\x80\xaf"),
        ("U+110000", b"\xf4\x90\x80\x80"),
        ("a cut sequence", b"a\xe2\x82"),
        ("a lone continuation", b"\x80"),
        ("the byte 0xff", b"\xff"),
    ];
    for (name, bytes) in invalid {
        let lossy = String::from_utf8_lossy(bytes);
        let signed = scene().message(message::PURPOSE, bytes).ask("purpose", lossy);
        suite.check(format!("{name} as purpose"), signed, Malformed);
    }
    for (name, bytes) in [invalid[0], invalid[3]] {
        suite.check(
            format!("{name} as audience"),
            scene().message(message::AUDIENCE, bytes),
            Malformed,
        );
        elsewhere(suite, name, bytes, false);
        let envelope = scene().message.seal();
        let signature = envelope.signatures[0].fields().set(2, bytes);
        let labelled = scene().swap(Part::Message, envelope.fields().set(3, signature));
        suite.check(format!("{name} as keyid"), labelled, Malformed);
    }

    for (name, text) in [
        ("a BOM", "\u{feff}"),
        ("a leading BOM", "\u{feff}shop"),
        ("a NUL", "shop\0"),
        ("a line break", "shop\n"),
        ("U+FFFD", "shop\u{fffd}"),
        ("noncharacters", "\u{fffe}\u{ffff}\u{10ffff}"),
        ("the surrogates' neighbours", "\u{d7ff}\u{e000}"),
        ("an emoji", "shop\u{1f600}"),
    ] {
        let signed = scene().message(message::AUDIENCE, text);
        let steps = [(signed.clone(), WrongAudience), (signed.ask("audience", text), Accepted)];
        suite.sequence(format!("{name} in the audience"), &steps);
    }
    elsewhere(suite, "a BOM and a NUL", "\u{feff}\0".as_bytes(), true);
    let marked = scene().privileges([format!("\u{feff}{SIGN}")]);
    suite.check("a BOM before the privilege", marked, MissingPrivilege);
    let composed = scene().message(message::PURPOSE, "caf\u{e9}").ask("purpose", "cafe\u{301}");
    suite.check("text is not normalised", composed, WrongPurpose);
}

/// Puts text in the strings that no request compares.
fn elsewhere(suite: &mut Suite, name: &str, text: &[u8], valid: bool) {
    for (kind, draft) in [
        (Kind::DELEGATION, scene().privileges([SIGN.as_bytes(), text]).delegation),
        (Kind::Revocation, Kind::Revocation.draft().set(revocation::REASON, text)),
        (Kind::Notice, Kind::Notice.draft().set(notice::REASON, text)),
        (Kind::Claim, Kind::Claim.draft().set(claim::ATTRIBUTES, attribute(text, ""))),
    ] {
        suite.form(kind, format!("with {name}"), &draft.seal(), valid);
    }
}

fn lengths(suite: &mut Suite) {
    for (tail, verdict) in [("", Accepted), ("x", Malformed)] {
        for (field, name, unit) in [
            (message::AUDIENCE, "audience", "x"),
            (message::AUDIENCE, "audience", "\u{e9}"),
            (message::PURPOSE, "purpose", "\u{1f600}"),
        ] {
            let text = unit.repeat(1024 / unit.len()) + tail;
            let title = format!("{} bytes of {name} in {}-byte characters", text.len(), unit.len());
            suite.check(title, scene().message(field, &*text).ask(name, text), verdict);
        }
        let text = "\u{e9}".repeat(512) + tail;
        elsewhere(
            suite,
            &format!("a string of {} bytes", text.len()),
            text.as_bytes(),
            tail.is_empty(),
        );
    }
}

fn misspellings(key: &Key) -> Vec<(&'static str, String)> {
    let did = key.did();
    let id = &did["did:key:".len()..];
    let last = did.len() - 1;
    vec![
        ("a trailing line break", format!("{did}\n")),
        ("a leading 1", format!("did:key:z1{}", &id[1..])),
        ("a leading BOM", format!("\u{feff}{did}")),
        ("a leading space", format!(" {did}")),
        ("a trailing space", format!("{did} ")),
        ("a trailing NUL", format!("{did}\0")),
        ("a fragment", format!("{did}#{id}")),
        ("upper case", format!("DID:KEY:{id}")),
        ("a version", format!("did:key:1:{id}")),
        ("another method", format!("did:web:{id}")),
        ("no prefix", id.to_owned()),
        ("no key", "did:key:z".to_owned()),
        ("another multibase", format!("did:key:Z{}", &id[1..])),
        ("a zero", format!("{}0", &did[..last])),
        ("an l", format!("{}l", &did[..last])),
        ("a letter whose low byte is a digit", format!("{}\u{141}", &did[..last])),
        ("31 bytes", did_key(&[0xed, 1], &key.bytes[..31])),
        ("33 bytes", did_key(&[0xed, 1], &[&key.bytes[..], &[0]].concat())),
        ("a padded codec", did_key(&[0xed, 0x81, 0], &key.bytes)),
        ("the codec 0xed 0x02", did_key(&[0xed, 2], &key.bytes)),
        ("an X25519 key", did_key(&[0xec, 1], &key.bytes)),
        ("a secp256k1 key", did_key(&[0xe7, 1, 2], &key.bytes)),
        ("a P-256 key", did_key(&[0x80, 0x24, 2], &key.bytes)),
    ]
}

fn dids(suite: &mut Suite) {
    for (name, did) in misspellings(&OWNER) {
        let signed = scene().message(message::HUB, &*did).delegation(delegation::HUB, &*did);
        // A request's own fault comes first, so these need no proof.
        let asked = |field| (scene().ask("proof", "").ask(field, &*did), NO_VERDICT);
        let steps = [(signed, Malformed), asked("expectedHub"), asked("ownerPassport")];
        suite.sequence(format!("a DID with {name}"), &steps);
    }
    for (kind, field, key) in [
        (Kind::MESSAGE, message::HUB, &OWNER),
        (Kind::MESSAGE, message::KEY, &KEY),
        (Kind::DELEGATION, delegation::HUB, &OWNER),
        (Kind::DELEGATION, delegation::KEY, &KEY),
        (Kind::Revocation, revocation::HUB, &OWNER),
        (Kind::Revocation, revocation::KEY, &KEY),
        (Kind::Notice, notice::HUB, &OWNER),
        (Kind::Claim, claim::SUBJECT, &PASSPORT),
        (Kind::Claim, claim::HUB, &OWNER),
        (Kind::Withdrawal, withdrawal::ISSUER, &PASSPORT),
    ] {
        for (name, did) in misspellings(key).into_iter().take(2) {
            let envelope = kind.draft().set(field, did).seal();
            suite.form(kind, format!("field {field} is a DID with {name}"), &envelope, false);
        }
    }
}
