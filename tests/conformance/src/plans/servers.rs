//! Stolen servers: their pins get no announcement, and devices forget them.

use hubkey_sdk::core::limits::MAX_SERIAL;
use serde_json::json;

use super::build::*;

pub fn add(suite: &mut Suite) {
    let (old, new, renamed) = (&invite("old", 1), &invite("new", 2), &invite("renamed", 1));
    let before = &[announcement(old, OLD)];
    let after = &[announcement(old, OLD), notice(OLD + 1, NOW - 86_400)];
    let reset = &[&after[..], &[announcement(old, OLD + 2)]].concat();
    let (claim, recover, serial) =
        (|| json!({"kind": "claim"}), || json!({"kind": "recover"}), NOW_MS + HOUR);
    let claimed = |at: &str| [grant(11, NOW_MS, naming(&[])), announcement(at, NOW_MS + 1)];

    suite.case("a claim at the stolen server", after, claim()).offer(11, old).refuses("TLS pin");
    suite
        .case("a claim under the stolen pin", after, claim())
        .offer(11, renamed)
        .refuses("TLS pin");
    suite
        .case("a claim at a stolen server that names another", after, claim())
        .offer(11, new)
        .dialled(old)
        .refuses("TLS pin");
    suite
        .case(
            "a claim that announces the stolen pin",
            after,
            json!({"kind": "claim", "endpoints": [old]}),
        )
        .offer(11, new)
        .refuses("TLS pin");
    suite
        .case(
            "an announcement of the stolen pin",
            after,
            json!({"kind": "announce", "endpoints": [old]}),
        )
        .refuses("TLS pin");
    suite
        .case(
            "a claim with the same certificate",
            after,
            json!({"kind": "claim", "sameCertificate": true}),
        )
        .offer(11, old)
        .gives(&claimed(old), &["TLS pin"]);
    suite
        .case("a claim at the old URL with a new pin", after, claim())
        .offer(11, &invite("old", 3))
        .gives(&claimed(&invite("old", 3)), &[]);
    suite
        .case("a claim under a pin that was never stolen", before, claim())
        .offer(11, old)
        .gives(&claimed(old), &[]);
    suite
        .case("a claim under a pin that was announced again", reset, claim())
        .offer(11, old)
        .gives(&claimed(old), &[]);
    for (name, known) in [
        ("a recovery onto the stolen pin", &before[..]),
        ("a second recovery onto that pin", reset),
    ] {
        suite
            .case(name, known, recover())
            .offer(11, renamed)
            .gives(&[notice(serial, NOW)], &["TLS pin"]);
    }
    suite
        .case(
            "a recovery with the same certificate",
            before,
            json!({"kind": "recover", "sameCertificate": true}),
        )
        .offer(11, old)
        .gives(
            &[
                notice(serial, NOW),
                grant(11, serial + 1, naming(&[])),
                announcement(old, serial + 2),
            ],
            &["TLS pin"],
        );

    suite.server("no recovery", before, old, 0, false);
    suite.server("remembered before the notice", after, old, 0, true);
    suite.server("remembered before the notice, and never announced", after, new, 0, true);
    suite.server("remembered after the notice", after, new, OLD + 1, false);
    suite.server("announced again since", reset, old, 0, false);
    suite.server("its pin is announced again since", reset, renamed, 0, false);
    suite.server("remembered between two notices", &[notice(OLD + 5, NOW)], new, OLD + 1, true);
    suite.server("a closure has yet to be sent there", &[notice(MAX_SERIAL, NOW)], old, 0, false);
}
