use crate::owner::{Error, files};

/// A mail thread has a few, and trying each of a million would take hours.
const MAX_STARTS: usize = 100;

/// A text without a reply's quote marks or quoted-printable's escapes.
pub(super) struct Letter {
    pub(super) text: String,
    lines: Vec<Line>,
    /// The length of the longest line, as it was sent.
    width: usize,
}

struct Line {
    /// The offset in `text` after it.
    end: usize,
    width: usize,
}

impl Letter {
    pub(super) fn open(original: &str) -> Result<Self, Error> {
        files::check_not_rtf(original)?;
        let is_encoded = is_quoted_printable(original);
        let (mut text, mut lines) = (String::with_capacity(original.len()), Vec::new());
        for sent in original.lines().flat_map(|line| line.split(['\r', '\u{2028}', '\u{85}'])) {
            let mut line = sent;
            while let Some(rest) = line.trim_start().strip_prefix('>') {
                line = rest.strip_prefix(' ').unwrap_or(rest);
            }
            match line.strip_suffix('=') {
                Some(broken) if is_encoded => text += &unescape(broken),
                _ if is_encoded => text += &(unescape(line) + "\n"),
                _ => text.extend([line, "\n"]),
            }
            lines.push(Line { end: text.len(), width: sent.chars().count() });
        }
        let width = lines.iter().map(|line| line.width).max().unwrap_or(0);
        Ok(Self { text, lines, width })
    }

    /// The characters from an offset on that are no filler, with plain quotes, and their offsets.
    pub(super) fn solid(&self, from: usize) -> impl Iterator<Item = (usize, char)> {
        let solid = self.text[from..].char_indices().filter(|(_, c)| !is_filler(*c));
        solid.map(move |(at, c)| (from + at, if is_quote(c) { '"' } else { c }))
    }

    /// Whether the line at this offset is as long as any, so that its break may be inside a word.
    pub(super) fn is_line_full(&self, offset: usize) -> bool {
        self.lines.get(self.line_at(offset)).is_some_and(|line| line.width == self.width)
    }

    /// An error that names the line.
    pub(super) fn fault(&self, offset: usize, cause: &str) -> Error {
        let last = self.text.trim_end_matches(is_filler).len().saturating_sub(1);
        Error::Invalid(format!("line {}: {cause}", self.line_at(offset.min(last)) + 1))
    }

    /// What `read` finds at one of the offsets in `starts`; it also says where that ends. A reply
    /// may quote the same again, but no other.
    pub(super) fn only<T: PartialEq>(
        &self,
        noun: &str,
        starts: impl Iterator<Item = usize>,
        read: impl Fn(usize) -> Result<(T, usize), Error>,
    ) -> Result<Option<T>, Error> {
        let (mut found, mut end, mut tries) = (None::<T>, 0, 0);
        for start in starts {
            if start < end {
                continue;
            }
            tries += 1;
            if tries > MAX_STARTS {
                return Err(self.fault(start, &format!("the file holds too many {noun}s")));
            }
            let one;
            (one, end) = read(start)?;
            if found.is_some_and(|earlier| earlier != one) {
                let cause = format!("a second {noun} starts here; save each in a file of its own");
                return Err(self.fault(start, &cause));
            }
            found = Some(one);
        }
        Ok(found)
    }

    fn line_at(&self, offset: usize) -> usize {
        self.lines.partition_point(|line| line.end <= offset)
    }
}

/// Space, invisible characters and a reply's quote marks. No bundle or proof needs any of them.
pub(super) fn is_filler(c: char) -> bool {
    c.is_whitespace()
        || matches!(c, '>' | '\u{ad}' | '\u{feff}')
        || matches!(c, '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{2069}')
}

pub(super) fn is_quote(c: char) -> bool {
    "\"“”„‟«»″".contains(c)
}

/// Quoted-printable spells "=" as "=3D", and ends a broken line with "=". Every signature in JSON
/// ends in two of them, and no proof holds any.
fn is_quoted_printable(text: &str) -> bool {
    let is_escape = |rest: &str| rest.starts_with(['\r', '\n']) || escaped(rest).is_some();
    text.contains("=3D=3D") || text.contains("hk1.") || text.split('=').skip(1).all(is_escape)
}

fn unescape(line: &str) -> String {
    let mut parts = line.split('=');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        let (byte, rest) = escaped(part).unwrap_or((b'=', part));
        bytes.push(byte);
        bytes.extend(rest.bytes());
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

/// The byte that the two digits at the start of a text spell, and the rest.
fn escaped(text: &str) -> Option<(u8, &str)> {
    let (digits, rest) = text.split_at_checked(2)?;
    let is_hex = digits.bytes().all(|c| matches!(c, b'0'..=b'9' | b'A'..=b'F'));
    Some((u8::from_str_radix(digits, 16).ok().filter(|_| is_hex)?, rest))
}
