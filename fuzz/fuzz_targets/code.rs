//! Recovery codes, as files in any encoding.
#![no_main]

use hubkey_sdk::owner::{RecoveryCode, files};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    match RecoveryCode::parse(&files::decode(data)) {
        Ok(code) => {
            let words = code.expose_words();
            assert_eq!(RecoveryCode::parse(&words).unwrap().expose_words(), words);
        }
        Err(error) => assert!(!error.to_string().contains(char::is_control)),
    }
});
