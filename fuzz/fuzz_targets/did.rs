//! DIDs, as text and as key bytes.
#![no_main]

use hubkey_sdk::Did;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let text = String::from_utf8_lossy(data);
    match text.parse::<Did>() {
        Ok(did) => {
            assert_eq!(did.to_string(), text, "a DID has one spelling");
            if let Ok(document) = did.document() {
                assert_eq!(document["id"], *text);
            }
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
    if let Some(key) = data.last_chunk() {
        let did = Did::from_bytes(*key);
        assert_eq!(did.to_string().parse(), Ok(did));
    }
});
