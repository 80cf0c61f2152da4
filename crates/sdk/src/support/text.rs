//! Reading text as editors and shells save it.

use zeroize::Zeroizing;

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and trims surrounding
/// space. Bytes that are not text become U+FFFD.
pub fn decode_text(bytes: &[u8]) -> Zeroizing<String> {
    // Sized up front, since growing would leave copies of a secret behind.
    let mut text = Zeroizing::new(String::with_capacity(bytes.len() * 3));
    let units = |width: usize, big_endian: bool| {
        bytes.chunks_exact(width).map(move |unit| {
            let push = |value: u32, byte: &u8| value << 8 | u32::from(*byte);
            if big_endian { unit.iter().fold(0, push) } else { unit.iter().rev().fold(0, push) }
        })
    };
    let (width, big_endian) = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=0xff, 0, 0, 0, ..] => (4, false),
        [0, 0, ..] => (4, true),
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => (2, false),
        [0xfe, 0xff, ..] | [0, ..] => (2, true),
        _ => (1, false),
    };
    let unknown = char::REPLACEMENT_CHARACTER;
    match width {
        4 => text.extend(units(4, big_endian).map(|c| char::from_u32(c).unwrap_or(unknown))),
        2 => {
            let units = units(2, big_endian).map(|unit| unit as u16);
            text.extend(char::decode_utf16(units).map(|c| c.unwrap_or(unknown)));
        }
        _ => {
            for chunk in bytes.utf8_chunks() {
                text.push_str(chunk.valid());
                text.extend(chunk.invalid().first().map(|_| unknown));
            }
        }
    }
    let padding =
        |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\0' | '\x1a');
    let text = text.trim_matches(padding);
    // What was pasted from a chat comes in a Markdown fence.
    let fenced =
        text.strip_prefix("```").and_then(|rest| rest.split_once('\n')?.1.strip_suffix("```"));
    Zeroizing::new(fenced.map_or(text, str::trim).to_owned())
}
