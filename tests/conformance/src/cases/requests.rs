//! The request's own fields, and the JSON that carries them.

use hubkey_sdk::Reason::*;
use serde_json::json;
use sha2::{Digest, Sha256};

use super::{NO_VERDICT, Suite};
use crate::scene::*;
use crate::signed::base64;

pub(super) fn add(suite: &mut Suite) {
    bodies(suite);
    intent(suite);
    privileges(suite);
    json_forms(suite);
}

fn bodies(suite: &mut Suite) {
    let by_digest = |digest: &[u8]| scene().omit("body").ask("bodySha256", base64(digest));
    let digest = Sha256::digest(BODY);
    suite.check("the body's digest", by_digest(&digest), Accepted);
    suite.check("another digest", by_digest(&[0; 32]), BodyMismatch);
    suite.check("the digest as the body", scene().ask("body", base64(&digest)), BodyMismatch);
    for size in [0, 31, 33, 64] {
        suite.check(format!("a digest of {size} bytes"), by_digest(&vec![1; size]), NO_VERDICT);
    }
    let empty = || scene().message(message::DIGEST, Sha256::digest([]).to_vec());
    suite.check("no content is the empty body", empty().omit("body"), Accepted);
    suite.check("an empty body", empty().ask("body", ""), Accepted);
    suite.check("a body where none was signed", empty(), BodyMismatch);
}

fn intent(suite: &mut Suite) {
    suite.check("no audience", scene().omit("audience"), NO_VERDICT);
    suite.check(
        "no audience and no proof",
        scene().ask("audience", "").ask("proof", ""),
        NO_VERDICT,
    );
    for audience in ["Shop", "shop ", "sho", "*"] {
        let asked = scene().ask("audience", audience);
        suite.check(format!("the audience {audience:?}"), asked, WrongAudience);
    }
    suite.check(
        "a signed * is no wildcard",
        scene().message(message::AUDIENCE, "*"),
        WrongAudience,
    );
    suite.check("an overlong audience", scene().ask("audience", "a".repeat(1025)), WrongAudience);
    let purposeless = || scene().message(message::PURPOSE, "");
    suite.check("no purpose on either side", purposeless().omit("purpose"), Accepted);
    suite.check("no purpose signed", purposeless(), WrongPurpose);
    suite.check("no purpose asked", scene().omit("purpose"), WrongPurpose);
    suite.check("the expected hub", scene().ask("expectedHub", OWNER.did()), Accepted);
    suite.check("the key as expected hub", scene().ask("expectedHub", KEY.did()), WrongHub);
    let blank = scene().ask("expectedHub", "").ask("ownerPassport", "").ask("receivedAt", "0");
    suite.check("defaults written out", blank, Accepted);
}

fn privileges(suite: &mut Suite) {
    let cases: [(&[&str], &[&str], bool); 12] = [
        (&[], &[], false),
        (&["serve-hub"], &["serve-hub"], false),
        (&["Sign-Hub-Messages"], &[], false),
        (&["sign-hub-messages,serve-hub"], &[], false),
        (&["*"], &[], false),
        (&[SIGN], &[SIGN, SIGN], true),
        (&["b", SIGN, "a", "a"], &["a", "b"], true),
        (&[SIGN, "a"], &["a", "b"], false),
        (&[SIGN], &[""], false),
        (&[SIGN, ""], &[""], true),
        (&[SIGN], &["constructor"], false),
        (&[SIGN, "__proto__"], &["__proto__"], true),
    ];
    for (granted, required, suffices) in cases {
        let asked = scene().privileges(granted.iter().copied()).ask("requiredPrivileges", required);
        let verdict = if suffices { Accepted } else { MissingPrivilege };
        suite.check(format!("{granted:?} granted, {required:?} required"), asked, verdict);
    }
}

fn json_forms(suite: &mut Suite) {
    let snake = scene().ask("expected_hub", STRANGER.did());
    suite.check("JSON with the proto's field names", snake, WrongHub);
    let number = scene().at(NOW + DAY).ask("receivedAt", NOW);
    suite.check("JSON with a time as a number", number, Accepted);
    let binary = scene().message(message::DIGEST, Sha256::digest([0xfb, 0xff]).to_vec());
    suite.check("JSON with standard base64", binary.clone().ask("body", "+/8="), Accepted);
    suite.check("JSON with URL-safe base64", binary.ask("body", "-_8"), Accepted);
    suite.check("JSON with a word as a time", scene().ask("receivedAt", "soon"), NO_VERDICT);

    let request = scene().request();
    suite.raw("JSON without records", &json!({"now": NOW, "requests": [request]}), &[Accepted]);
    suite.raw("JSON without requests", &json!({"now": NOW}), &[]);
    let case = json!({"now": NOW, "requests": [{}, {"audience": "shop"}, {"proof": 1}, request]});
    let verdicts = [NO_VERDICT, Malformed, NO_VERDICT, Accepted];
    suite.raw("JSON with empty and unreadable requests", &case, &verdicts);
    let notice = Draft::notice(&OWNER, SERIAL).seal().json();
    let records = json!([{}, {"payload": 1}, {"signatures": "none"}, notice]);
    let case = json!({"now": NOW, "records": records, "requests": [request]});
    suite.raw("JSON with unreadable records before a good one", &case, &[KeyRevoked]);
}
