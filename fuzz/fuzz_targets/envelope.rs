//! Envelopes, as protobuf and in bundle files.
#![no_main]

use hubkey_sdk::core::{Draft, Record, Statement};
use hubkey_sdk::owner::{Bundle, files};
use hubkey_sdk::proto::Envelope;
use prost::Message;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let in_file = Bundle::parse_unverified(&files::decode(data)).unwrap_or_default();
    in_file.iter().chain(&Envelope::decode(data)).for_each(check);
});

fn check(envelope: &Envelope) {
    let Ok(draft) = Draft::parse_unverified(envelope) else {
        assert!(Record::verify(envelope).is_err());
        return;
    };
    // A statement has one encoding, except that every unknown revocation kind reads alike.
    let again = Draft::new(draft.statement().clone());
    if !matches!(draft.statement(), Statement::Revocation(_)) {
        assert_eq!(again.as_ref(), Ok(&draft));
    }
    if let Ok(record) = Record::verify(envelope) {
        assert_eq!(Record::assume_verified(&record.to_envelope()), Ok(record));
    }
}
