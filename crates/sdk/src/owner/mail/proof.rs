use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hubkey_core::UnverifiedProof;

use super::letter::Letter;
use crate::owner::Error;

const PREFIX: &str = "hk1.";
/// Prose that names the prefix goes on with fewer such characters than this.
const MIN_DIGITS: usize = 42;

/// The one proof in a text, as its sender spelt it, or `None` if the text has none. A mail program
/// may have wrapped, quoted or signed it.
///
/// This is for files that people pass on. A proof on the wire has exactly one spelling.
pub fn find_proof(text: &str) -> Result<Option<String>, Error> {
    if UnverifiedProof::parse_unverified(text).is_ok() {
        return Ok(Some(text.to_owned()));
    }
    let letter = &Letter::open(text)?;
    let digits = |start: usize| {
        let is_digit = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
        letter.solid(start).skip(PREFIX.len()).take_while(move |(_, c)| is_digit(*c))
    };
    let starts = letter.text.match_indices('h').map(|(at, _)| at).filter(|at| {
        // Every proof's first byte is the tag of its message, which base64 spells with a "C".
        letter.solid(*at).map(|(_, c)| c).take(PREFIX.len()).eq(PREFIX.chars())
            && matches!(Vec::from_iter(digits(*at).take(2))[..], [(_, 'C'), (_, 'g'..='v')])
            && digits(*at).nth(MIN_DIGITS - 1).is_some()
    });
    letter.only("proof", starts, |start| {
        let all: String = digits(start).map(|(_, c)| c).collect();
        match length(&all).and_then(|length| Some((length, digits(start).nth(length - 1)?.0))) {
            Some((length, last)) => Ok(([PREFIX, &all[..length]].concat(), last + 1)),
            None => {
                let stop = letter.solid(start).nth(PREFIX.len() + all.len());
                let cause = "the proof is cut short here, or other text has got into it";
                Err(letter.fault(stop.map_or(usize::MAX, |(at, _)| at), cause))
            }
        }
    })
}

/// "Sent from a phone" is base64url too, so only a proof's own two lengths tell where it ends.
fn length(digits: &str) -> Option<usize> {
    let padded = digits.to_owned() + &"A".repeat(digits.len().next_multiple_of(4) - digits.len());
    let bytes = URL_SAFE_NO_PAD.decode(padded).ok()?;
    let mut rest = bytes.as_slice();
    for _ in 0..2 {
        // After the field's tag.
        rest = rest.get(1..)?;
        let size = prost::decode_length_delimiter(&mut rest).ok()?;
        rest = rest.get(size..)?;
    }
    Some(((bytes.len() - rest.len()) * 4).div_ceil(3))
}
