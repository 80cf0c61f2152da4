use hubkey_core::{Did, SecretKey};

use super::{bytes, vectors};
use crate::owner::keys::code::derive;
use crate::owner::{KeyKind, RecoveryCode, files, fingerprint};

const CODE: &str = "legend object task hand tank drum chicken fatal umbrella enemy rocket relax \
    news wild install guess fuel wink fiscal route suspect stage version repeat";

fn words() -> Vec<&'static str> {
    CODE.split(' ').collect()
}

fn hub() -> Did {
    RecoveryCode::parse(CODE).unwrap().key(KeyKind::Hub).did()
}

fn each(separator: &str, form: impl Fn(usize, &str) -> String) -> String {
    (1..).zip(words()).map(|(n, word)| form(n, word)).collect::<Vec<_>>().join(separator)
}

fn columns(count: usize) -> String {
    let rows = 24 / count;
    let cell = |at: usize| format!("{:>2}. {:<10}", at + 1, words()[at]);
    (0..rows).map(|row| (row..24).step_by(rows).map(cell).collect::<String>() + "\n").collect()
}

fn fault(text: &str) -> String {
    RecoveryCode::parse_for(text, KeyKind::Hub, hub()).unwrap_err().to_string()
}

fn with_word(position: usize, other: &str) -> String {
    each(" ", |n, word| if n == position { other } else { word }.to_owned())
}

#[test]
fn bip39_vectors_give_their_entropy_and_their_words() {
    let Some(file) = vectors("bip39-english.json") else { return };
    let mut full = 0;
    for row in file["english"].as_array().unwrap() {
        let (entropy, phrase) = (bytes(&row[0]), row[1].as_str().unwrap());
        if entropy.len() < 32 {
            assert!(RecoveryCode::parse(phrase).unwrap_err().to_string().contains("24 words"));
            continue;
        }
        let code = RecoveryCode::parse(phrase).unwrap();
        assert_eq!(*code.expose_words(), phrase);
        let mut seed = [0; 32];
        derive(&entropy, b"hubkey/v1", b"hub-owner", &mut seed);
        assert_eq!(code.key(KeyKind::Hub).did(), SecretKey::from_seed(&seed).did());
        full += 1;
    }
    assert_eq!(full, 8);
}

#[test]
fn hkdf_vectors_pass() {
    let Some(cases) = vectors("rfc5869-hkdf.json") else { return };
    assert_eq!(cases.as_array().unwrap().len(), 3);
    for case in cases.as_array().unwrap() {
        let mut output = vec![0; case["length"].as_u64().unwrap() as usize];
        derive(&bytes(&case["ikm"]), &bytes(&case["salt"]), &bytes(&case["info"]), &mut output);
        assert_eq!(output, bytes(&case["okm"]));
    }
}

/// The expected values were computed with Python's `hmac` and `hashlib`.
#[test]
fn derivations_and_fingerprints_never_change() {
    let code = RecoveryCode::parse(CODE).unwrap();
    let seed = |kind| hex::encode(code.key(kind).expose_seed().as_slice());
    assert_eq!(
        seed(KeyKind::Hub),
        "39a3d90aa24cbdbf1d9499f052088cb34b51358bb4a4ae0ac92a808868b7fa9a"
    );
    assert_eq!(
        seed(KeyKind::Passport),
        "c1b6b30094edd6e5c271d031092c0c4df684e184a59ca75a4df85d2a0c4cbee2"
    );
    let words = fingerprint(Did::from_bytes([7; 32]));
    assert_eq!(
        words,
        "need-height-pattern-hundred-grant-grow-muffin-stay-olive-angle-thunder-surround-rule"
    );
    assert!(fault(&words).contains("fingerprint"));
    assert_eq!(format!("{code:?}"), "RecoveryCode(..)");
}

#[test]
fn a_code_is_read_as_people_copy_it() {
    let lines = each("\n", |_, word| word.to_owned());
    let rows = |label: fn(usize) -> String| -> String {
        let words = words();
        words.chunks(6).enumerate().map(|(n, row)| label(n) + &row.join(" ") + "\n").collect()
    };
    let header = each("\t", |n, _| n.to_string());
    for text in [
        CODE.to_uppercase(),
        format!("\x1b[1;32m{}\x1b[0m", columns(4)),
        format!("\n\t {} \r\n", CODE.replace(' ', " \u{a0} ")),
        each(", ", |_, word| format!("\"{word}\"")),
        each(";", |_, word| format!("“{word}”")),
        each("-", |_, word| word.chars().take(4).collect()),
        each("\r\n", |n, word| format!("{n}) {word}")),
        each("\r", |n, word| format!("#{n:02}: {word}")),
        each(" ", |n, word| format!("{n}{word}")),
        each("\n", |n, word| format!("Word {n}: {word}")),
        each("\n", |n, word| format!("{n}.\n{word}")),
        each("\n", |n, word| format!("{},{word}", n - 1)),
        each("\n", |_, word| format!("• {word}")),
        each("\n", |n, word| format!("{n}.0;{word}")),
        columns(2),
        columns(4),
        rows(|_| String::new()),
        rows(|n| format!("{}. ", n + 1)),
        rows(|n| format!("{}-{}: ", n * 6 + 1, n * 6 + 6)),
        format!("{header}\n{}", CODE.replace(' ', "\t")),
        format!("Recovery code: {CODE}"),
        format!("Secret code\n{CODE}"),
        format!("Secret code\n{lines}"),
        format!("Secret\n\n{lines}"),
        format!("Code:\n{lines}"),
        format!("24 words\n{}", columns(3)),
        format!("number,word\n{}", each("\n", |n, word| format!("{n},{word}"))),
        format!("Hub 2, 2030-01-31\n{}\n\n{}\nKeep this in a safe place!", hub(), columns(4)),
        CODE.replace('a', "ａ").replace('o', "o\u{ad}"),
    ] {
        let code = RecoveryCode::parse(&text).unwrap_or_else(|error| panic!("{text}\n{error}"));
        assert_eq!(*code.expose_words(), CODE, "{text}");
    }
}

#[test]
fn text_is_decoded_from_every_unicode_encoding() {
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark} zoë 🔑\r\n");
        let (wide, wider) = (text.encode_utf16(), text.chars().map(u32::from));
        for bytes in [
            text.clone().into_bytes(),
            wide.clone().flat_map(u16::to_le_bytes).collect(),
            wide.flat_map(u16::to_be_bytes).collect(),
            wider.clone().flat_map(u32::to_le_bytes).collect(),
            wider.flat_map(u32::to_be_bytes).collect(),
        ] {
            assert_eq!(*files::decode(&bytes), "zoë 🔑");
        }
    }
    assert_eq!(*files::decode(b"```json\r\n{}\r\n```\r\n"), "{}");
    let legacy = [b"R\xe9cup\xe9ration\n\x93", CODE.as_bytes(), b"\x94"].concat();
    assert_eq!(*RecoveryCode::parse(&files::decode(&legacy)).unwrap().expose_words(), CODE);
}

#[test]
fn a_wrong_word_is_named_by_position_and_never_repeated() {
    let error = fault(&with_word(7, "abandun"));
    assert!(error.starts_with("word 7 is not in the word list (perhaps: abandon"), "{error}");
    assert!(!error.contains("abandun") && words().iter().all(|word| !error.contains(word)));
    assert!(fault(&with_word(1, "zzzzzz").replace(' ', "\n")).starts_with("word 1 is not"));
    assert!(fault(&columns(4).replace(words()[8], "qqq")).starts_with("word 9 is not"));
    assert!(fault(&with_word(3, "aba")).starts_with("word 3 is not"));
    assert!(fault(&with_word(5, "zoo")).starts_with("word 5 is in the word list, but"));
    let mut swapped = words();
    swapped.swap(1, 2);
    assert_eq!(fault(&swapped.join(" ")), "words 2 and 3 are swapped");
}

#[test]
fn a_code_that_is_incomplete_or_ambiguous_is_refused() {
    let lines = each("\n", |_, word| word.to_owned());
    for (text, cause) in [
        (words()[..23].join(" "), "this has 23"),
        (format!("{CODE} zoo"), "this has 25"),
        (format!("zoo\n{lines}"), "this has 25"),
        (format!("{lines}\nzoo"), "this has 25"),
        (format!("{CODE}\n\nSecond code:\n{CODE}"), "this has 50"),
        (columns(4).replace("19.", ""), "number 19 is missing"),
        (columns(4).replace("19.", "18."), "number 19 is missing"),
        (
            each("\n", |n, word| if n == 9 { String::new() } else { format!("{n}. {word}") }),
            "number 9",
        ),
        (String::new(), "this has 0"),
        ("x\n".repeat(1000), "too long"),
    ] {
        let error = RecoveryCode::parse(&text).unwrap_err().to_string();
        assert!(error.contains(cause), "{text}\n{error}");
    }
}

#[test]
fn a_wrong_code_with_a_good_checksum_gives_no_other_identity() {
    let list = bip39::Language::English.word_list().iter();
    let mut slips = list.map(|word| with_word(2, word)).filter(|text| text != CODE);
    let lucky = slips.find(|text| RecoveryCode::parse(text).is_ok()).unwrap();
    assert!(fault(&lucky).starts_with("word 2 "));
    assert!(fault(&RecoveryCode::generate().unwrap().expose_words()).contains("this code derives"));
}

#[test]
fn words_are_checked_by_position() {
    let code = RecoveryCode::parse(CODE).unwrap();
    assert!(code.has_word(24, &format!(" {} ", words()[23].to_uppercase())));
    assert!(!code.has_word(23, words()[23]) && !code.has_word(0, "") && !code.has_word(25, "x"));
}
