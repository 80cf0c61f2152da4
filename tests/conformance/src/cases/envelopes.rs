//! Payload types, signature counts and sizes, and `keyid`.

use hubkey_sdk::Reason::*;

use super::{Kind, Suite};
use crate::scene::*;
use crate::signed::Envelope;

type Edit = fn(&mut Envelope);

const EDITS: [(&str, Edit, bool); 10] = [
    ("without a signature", |it| it.signatures.clear(), false),
    ("with a signature repeated", |it| it.signatures.push(it.signatures[0].clone()), false),
    ("with an extra, empty signature", |it| *it = it.clone().with_signature(Vec::new()), false),
    ("with a signature of 63 bytes", |it| it.signatures[0].sig.truncate(63), false),
    ("with a signature of 65 bytes", |it| it.signatures[0].sig.push(0), false),
    ("with a stranger's keyid", |it| label(it, &STRANGER.did()), true),
    ("with a keyid that is no DID", |it| label(it, "\u{feff}\0 did:"), true),
    ("with a keyid of 128 bytes", |it| label(it, &"\u{e9}".repeat(64)), true),
    ("with a keyid of 129 bytes", |it| label(it, &("\u{e9}".repeat(64) + "x")), false),
    ("without a payload", |it| it.payload.clear(), false),
];

fn label(envelope: &mut Envelope, keyid: &str) {
    if let Some(last) = envelope.signatures.last_mut() {
        keyid.clone_into(&mut last.keyid);
    }
}

pub(super) fn add(suite: &mut Suite) {
    for kind in Kind::ALL {
        for (name, edit, valid) in EDITS {
            suite.form(kind, name, &kind.draft().seal().edited(edit), valid);
        }
        suite.form(kind, "co-signed by a stranger", &kind.draft().seal().signed(&STRANGER), false);
    }
    for kind in [Kind::MESSAGE, Kind::DELEGATION, Kind::Revocation] {
        let draft = kind.draft();
        let right = draft.seal().payload_type;
        for (name, payload_type) in [
            ("no type", String::new()),
            ("version 2", right.replace("v1", "v2")),
            ("its type in upper case", right.to_uppercase()),
            ("a BOM before its type", format!("\u{feff}{right}")),
            ("another type", right.replace(draft.name, "serve-proof")),
        ] {
            let retyped = Envelope { payload_type, ..draft.seal().unsigned() };
            suite.form(kind, format!("with {name}"), &retyped.signed(&draft.signers[0]), false);
        }
    }
    coverage(suite);

    let crossed = Kind::Claim.draft().seal().edited(|claim| {
        claim.signatures[0].keyid = OWNER.did();
        claim.signatures[1].keyid = PASSPORT.did();
    });
    suite.form(Kind::Claim, "with its keyids crossed", &crossed, true);
    for (kind, signers) in
        [(Kind::Claim, vec![&*PASSPORT, &STRANGER]), (Kind::Notice, vec![&*STRANGER])]
    {
        let posing = kind.draft().by(&signers).seal().edited(|it| label(it, &OWNER.did()));
        suite.form(kind, "signed by a stranger under the owner's keyid", &posing, false);
    }
}

/// What a signature covers, and whose it has to be.
fn coverage(suite: &mut Suite) {
    for (part, verdict) in
        [(Part::Message, BadMessageSignature), (Part::Delegation, BadDelegationSignature)]
    {
        let draft = scene().draft(part).clone();
        let (bare, signer) = (draft.seal().unsigned(), draft.signers[0]);
        let retyped = Envelope::new("claim", bare.payload.clone());
        let over = |bytes: &[u8]| bare.clone().with_signature(signer.sign(bytes));
        for (name, envelope) in [
            ("its payload alone", over(&bare.payload)),
            ("its ID", over(&bare.id())),
            ("its payload under another type", over(&retyped.signing_input())),
        ] {
            suite.check(
                format!("{} signed over {name}", draft.name),
                scene().swap(part, envelope),
                verdict,
            );
        }
        for (name, keyid) in [("own", STRANGER.did()), ("victim's", signer.did())] {
            let forged = bare.clone().signed(&STRANGER).edited(|it| label(it, &keyid));
            let name = format!("{} signed by a stranger under his {name} keyid", draft.name);
            suite.check(name, scene().swap(part, forged), verdict);
        }
        // A verifier that caches a delegation must still judge each envelope's form.
        let overlong = draft.seal().edited(|it| label(it, &"x".repeat(129)));
        let steps = [(scene(), Accepted), (scene().swap(part, overlong), Malformed)];
        suite.sequence(format!("{} seen before, with an overlong keyid", draft.name), &steps);
    }
}
