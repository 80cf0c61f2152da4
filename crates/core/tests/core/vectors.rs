//! The published did:key and Ed25519 vectors, read in place beside the repository.

use std::io::Write;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hex::FromHex;
use hubkey_core::{Did, SecretKey};
use serde_json::{Map, Value};

fn read(name: &str) -> Option<String> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared/vectors");
    if !folder.is_dir() {
        // Written directly, since the test harness hides what `eprintln!` prints.
        let notice = format!("SKIPPED {name}: there is no {}\n", folder.display());
        std::io::stderr().write_all(notice.as_bytes()).unwrap();
        return None;
    }
    Some(std::fs::read_to_string(folder.join(name)).unwrap())
}

fn dids(name: &str) -> Option<Map<String, Value>> {
    read(name).map(|text| serde_json::from_str(&text).unwrap())
}

#[test]
fn ed25519_dids_give_the_published_keys_and_documents() {
    let Some(vectors) = dids("didkey-ed25519.json") else { return };
    assert_eq!(vectors.len(), 5);
    for (text, vector) in vectors {
        let seed = <[u8; 32]>::from_hex(vector["seed"].as_str().unwrap()).unwrap();
        let did: Did = text.parse().unwrap();
        assert_eq!(SecretKey::from_seed(&seed).did(), did);
        assert_eq!(did.to_string(), text);

        let (ours, mut theirs) = (did.document().unwrap(), vector["didDocument"].clone());
        // One vector writes the same keys as JWKs, in another suite.
        if theirs["verificationMethod"][0]["type"] == "JsonWebKey2020" {
            theirs["@context"] = ours["@context"].clone();
            for index in 0..2 {
                let method = theirs["verificationMethod"][index].as_object_mut().unwrap();
                let jwk = method.remove("publicKeyJwk").unwrap();
                let key = URL_SAFE_NO_PAD.decode(jwk["x"].as_str().unwrap()).unwrap();
                method.insert("publicKeyBase58".into(), bs58::encode(key).into_string().into());
                method["type"] = ours["verificationMethod"][index]["type"].clone();
            }
        }
        assert_eq!(ours, theirs);
    }
}

#[test]
fn other_key_types_are_refused_by_name() {
    for (file, count) in [("didkey-nist.json", 7), ("didkey-secp256k1.json", 6)] {
        let Some(vectors) = dids(file) else { return };
        assert_eq!(vectors.len(), count);
        for (did, vector) in vectors {
            let method = &vector["didDocument"]["verificationMethod"][0];
            let name = match method["type"].as_str().unwrap() {
                "P256Key2021" => "P-256",
                "EcdsaSecp256k1VerificationKey2019" => "secp256k1",
                _ => method["publicKeyJwk"]["crv"].as_str().unwrap(),
            };
            let error = did.parse::<Did>().unwrap_err().to_string();
            assert!(error.contains(name), "{error}");
        }
    }
}

#[test]
fn another_method_is_refused_by_name() {
    let error = "did:web:example.org".parse::<Did>().unwrap_err().to_string();
    assert!(error.contains("the method \"web\""), "{error}");
}

#[test]
fn rfc_8032_signatures() {
    let Some(text) = read("rfc8032-ed25519.json") else { return };
    let vectors: Vec<Value> = serde_json::from_str(&text).unwrap();
    assert_eq!(vectors.len(), 5);
    for vector in vectors {
        let names = ["secret_key", "public_key", "message", "signature"];
        check_signature(names.map(|name| vector[name].as_str().unwrap()));
    }
}

#[test]
fn sign_input_signatures() {
    let Some(text) = read("ed25519-sign-128.txt") else { return };
    assert_eq!(text.lines().count(), 128);
    for line in text.lines() {
        let parts: Vec<_> = line.split(':').collect();
        check_signature([&parts[0][..64], parts[1], parts[2], &parts[3][..128]]);
    }
}

fn check_signature(vector: [&str; 4]) {
    let [seed, public, message, signature] = vector.map(|text| hex::decode(text).unwrap());
    let key = SecretKey::from_seed(&seed.try_into().unwrap());
    let signature: [u8; 64] = signature.try_into().unwrap();
    assert_eq!(key.did().as_bytes()[..], public);
    assert_eq!(key.sign_raw(&message), signature);
    assert!(key.did().verifies_raw(&message, &signature));
    assert!(!key.did().verifies_raw(&[message, vec![0]].concat(), &signature));
}
