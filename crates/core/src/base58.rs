//! base58btc for the one length that a verdict meets four times: a key and its two-byte type.
//! Taking five digits at a step is several times faster than the general `bs58`, which the tests
//! hold it to.

const ALPHABET: &[u8; 58] = b"123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
/// For values whose first byte is 45 or more.
const DIGITS: usize = 47;
/// 58^5 fits 32 bits.
const STEP: usize = 5;

/// Big-endian, with two bytes to spare.
type Limbs = [u32; 9];

const VALUES: [Option<u8>; 256] = {
    let (mut values, mut digit) = ([None; 256], 0);
    while digit < ALPHABET.len() {
        values[ALPHABET[digit] as usize] = Some(digit as u8);
        digit += 1;
    }
    values
};

/// ASCII digits, always 47, so it is right only for a first byte of 45 or more.
pub(crate) fn encode(prefix: [u8; 2], key: &[u8; 32]) -> [u8; DIGITS] {
    let mut limbs: Limbs = std::array::from_fn(|index| match index {
        0 => u16::from_be_bytes(prefix).into(),
        _ => u32::from_be_bytes(key.as_chunks().0[index - 1]),
    });
    let (mut text, divisor) = ([0; DIGITS], 58_u64.pow(STEP as u32));
    for digits in text.rchunks_mut(STEP) {
        let mut rest = 0;
        for limb in &mut limbs {
            let value = rest << 32 | u64::from(*limb);
            (*limb, rest) = ((value / divisor) as u32, value % divisor);
        }
        for digit in digits.iter_mut().rev() {
            (*digit, rest) = (ALPHABET[(rest % 58) as usize], rest / 58);
        }
    }
    text
}

/// The key, if the text is 47 digits that stand for `prefix` and 32 more bytes.
pub(crate) fn decode(prefix: [u8; 2], text: &str) -> Option<[u8; 32]> {
    let mut limbs = Limbs::default();
    for digits in <&[u8; DIGITS]>::try_from(text.as_bytes()).ok()?.chunks(STEP) {
        let (mut carry, mut scale) = (0, 1);
        for digit in digits {
            (carry, scale) = (carry * 58 + u64::from(VALUES[usize::from(*digit)]?), scale * 58);
        }
        for limb in limbs.iter_mut().rev() {
            let value = u64::from(*limb) * scale + carry;
            (*limb, carry) = (value as u32, value >> 32);
        }
    }
    let bytes = limbs.map(u32::to_be_bytes);
    let key = bytes[1..].as_flattened().try_into().ok();
    key.filter(|_| limbs[0] == u32::from(u16::from_be_bytes(prefix)))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(58),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn agrees_with_bs58(
            key in prop_oneof![any::<[u8; 32]>(), Just([0; 32]), Just([0xff; 32])],
            place in 0..DIGITS,
            stray in "[ -~é]?",
        ) {
            let prefix = [0xed, 0x01];
            let mut text = String::from_iter(encode(prefix, &key).map(char::from));
            assert_eq!(text, bs58::encode([&prefix[..], &key].concat()).into_string());
            assert_eq!(decode(prefix, &text), Some(key));

            text.replace_range(place..=place, &stray);
            let general = bs58::decode(&text).into_vec().unwrap_or_default();
            let general = general.strip_prefix(&prefix).and_then(|key| key.try_into().ok());
            assert_eq!(decode(prefix, &text), general);
        }
    }
}
