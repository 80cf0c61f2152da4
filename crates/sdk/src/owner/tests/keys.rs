use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use hubkey_core::SecretKey;

use super::{bytes, vectors};
use crate::owner::{Error, KeyKind, Profile, WORK_FACTOR, decrypt_key, encrypt_key, import_key};

#[test]
fn a_key_file_opens_only_with_its_passphrase_and_is_never_overwritten() {
    let (home, key) = (tempfile::tempdir().unwrap(), SecretKey::from_seed(&[1; 32]));
    let profile = Profile::new(home.path(), KeyKind::Hub, key.did());
    profile.save_key(&key, "zo\u{eb}", 10).unwrap();
    assert!(profile.save_key(&key, "other", 10).unwrap_err().to_string().contains("overwritten"));
    assert_eq!(profile.unlock("zoe\u{308}").unwrap().did(), key.did());
    assert!(matches!(profile.unlock("other"), Err(Error::WrongSecret(_))));
    #[cfg(unix)]
    {
        use std::os::unix::fs::PermissionsExt;
        assert_eq!(profile.key_path().metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    let stranger = encrypt_key(&SecretKey::from_seed(&[2; 32]), "x", 10).unwrap();
    std::fs::write(profile.key_path(), &stranger).unwrap();
    assert!(profile.unlock("x").unwrap_err().to_string().contains("this is the key of"));
    assert!(matches!(decrypt_key(&stranger[..stranger.len() - 1], "x"), Err(Error::Invalid(_))));
    assert!(encrypt_key(&key, "", WORK_FACTOR).is_err() && encrypt_key(&key, "x", 0).is_err());
}

#[test]
fn the_rfc_8037_key_imports_from_a_jwk_and_from_pkcs8() {
    let Some(file) = vectors("rfc8037-jws.json") else { return };
    let pem = |algorithm: &str| {
        let prefix = hex::decode(format!("302e020100300506032b65{algorithm}04220420")).unwrap();
        let der = STANDARD.encode([prefix, bytes(&file["private_key_hex"])].concat());
        let label = "PRIVATE KEY-----";
        format!("A title\r\n-----BEGIN {label}\r\n{der}\r\n-----END {label}")
    };
    let set =
        |count| serde_json::json!({"keys": vec![file["private_jwk"].clone(); count]}).to_string();
    let indented = pem("70").replace('\n', "\n\t  ");
    for text in [file["private_jwk"].to_string(), set(1), pem("70"), indented] {
        assert_eq!(import_key(&text).unwrap().did().as_bytes()[..], bytes(&file["public_key_hex"]));
    }
    let with = |name: &str, value: &str| {
        let mut jwk = file["private_jwk"].clone();
        jwk[name] = value.into();
        jwk.to_string()
    };
    for (text, cause) in [
        (file["public_jwk"].to_string(), "public key"),
        (with("x", &"A".repeat(43)), "public half"),
        (set(2), "exactly one key"),
        (format!("{{\\rtf1 {}}}", pem("70")), "this is RTF"),
        (with("crv", "X25519"), "Ed25519"),
        (with("d", "AAAA"), "32 bytes"),
        (pem("6e"), "not an Ed25519 key"),
        (pem("70").replace("PRIVATE", "ENCRYPTED PRIVATE"), "encrypted"),
    ] {
        let error = import_key(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
