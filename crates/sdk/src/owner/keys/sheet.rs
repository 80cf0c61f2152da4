//! Finds the 24 words in text that a person has copied.
//!
//! The layout alone picks the reading. Trying several against the checksum would multiply the
//! chance that a wrong code passes it.

use std::ops::Range;

use bip39::Language;
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;
use zeroize::Zeroizing;

use super::code::{Indices, WORDS};
use super::{fingerprint, readings, scattered};
use crate::Address;
use crate::owner::{Error, files};

/// Far more than a sheet has, and few enough to try every range of lines.
const MAX_LINES: usize = 300;
pub(super) const LINE_BREAKS: [char; 4] = ['\n', '\r', '\u{2028}', '\u{85}'];

/// What the layout of a text says.
pub(super) struct Sheet {
    pub(super) indices: Indices,
    /// The other order, if the words stand in a grid and have no numbers.
    pub(super) by_columns: Option<Indices>,
}

#[derive(Default)]
struct Line<'a> {
    /// Counted from 1.
    at: usize,
    words: Vec<&'a str>,
    numbers: Vec<usize>,
    /// It is marked as a heading or a remark, or a blank line sets it apart.
    apart: bool,
}

/// In lower case, and without accents, invisible characters or a terminal's colour codes.
pub(super) fn plain(text: &str) -> Zeroizing<String> {
    let mut plain = Zeroizing::new(String::with_capacity(text.len() * 2));
    let invisible = |c: &char| matches!(c, '\u{ad}' | '\u{200c}' | '\u{200d}' | '\u{2060}');
    let letters = text.nfkd().filter(|c| !is_combining_mark(*c) && !invisible(c));
    let mut letters = letters.peekable();
    while let Some(letter) = letters.next() {
        if letter == '\x1b' && letters.next_if_eq(&'[').is_some() {
            letters.find(|c| !matches!(c, '0'..='?'));
        } else {
            plain.extend(letter.to_lowercase());
        }
    }
    plain
}

/// Reads what [`plain`] has made.
pub(super) fn read(plain: &str) -> Result<Sheet, Error> {
    files::check_not_rtf(plain).map_err(|error| Error::WrongSecret(error.to_string()))?;
    let raw = plain.lines().flat_map(|line| line.split(LINE_BREAKS));
    let raw: Vec<_> = raw.map(|line| if witness_on(line).is_some() { "" } else { line }).collect();
    let (words, height) = by_lines(&lines(&raw)).or_else(|problem| {
        let words = scattered::by_numbers(&raw).or_else(|| scattered::in_one_field(&raw));
        words.map(|words| (words, None)).ok_or(Error::WrongSecret(problem))
    })?;
    let indices = indices(&words)?;
    let by_columns = height.map(|height| readings::down_columns(&indices, height));
    Ok(Sheet { by_columns: by_columns.filter(|other| *other != indices), indices })
}

/// The words in order, and the height of their grid if they have no numbers.
fn by_lines<'a>(lines: &[Line<'a>]) -> Result<(Vec<&'a str>, Option<usize>), String> {
    if lines.len() > MAX_LINES {
        return Err("this is far too long for a recovery code".to_owned());
    }
    let body = &lines[body(lines).ok_or_else(|| miscount(lines))?];
    // Columns fill from the left, so only the last can be short.
    let is_grid = body.iter().enumerate().all(|(row, line)| {
        line.numbers.is_empty()
            && line.words.len() == WORDS.saturating_sub(row).div_ceil(body.len())
    });
    Ok((in_order(body)?, is_grid.then_some(body.len())))
}

fn indices(words: &[&str]) -> Result<Indices, Error> {
    let wrong: Vec<_> = (1..).zip(words).filter(|(_, word)| index(word).is_none()).collect();
    if wrong.len() > WORDS / 2 {
        return Err(Error::WrongSecret("these are not the words of a recovery code".to_owned()));
    }
    if !wrong.is_empty() {
        let faults: Vec<_> = wrong.iter().map(|(at, word)| unknown_word(*at, word)).collect();
        return Err(Error::WrongSecret(faults.join("; ")));
    }
    let mut indices = Indices::default();
    for (slot, found) in indices.iter_mut().zip(words.iter().filter_map(|word| index(word))) {
        *slot = found;
    }
    Ok(indices)
}

/// The list's position of a word, or of the only word that starts with these four or more letters.
pub(crate) fn index(word: &str) -> Option<u16> {
    let list = Language::English.word_list();
    let at = list.partition_point(|listed| *listed < word);
    let listed = list.get(at)?;
    (*listed == word || (word.len() >= 4 && listed.starts_with(word))).then_some(at as u16)
}

/// The witnesses that a recovery sheet lists, each on a line `Witness: INVITE`.
pub fn witnesses_on_sheet(text: &str) -> Vec<Address> {
    let lines = text.split(['\n', '\r']).filter_map(witness_on);
    lines.filter_map(|invite| invite.parse().ok()).filter(Address::is_tls).collect()
}

/// The invite on a line that holds nothing else but its label, which is in the word list too.
fn witness_on(line: &str) -> Option<&str> {
    let (label, invite) = line.split_at(line.to_ascii_lowercase().find("https://")?);
    let label = label.trim_matches(|c: char| !c.is_alphabetic());
    let invite = invite.trim_end_matches(|c: char| c.is_whitespace() || ",;\"'".contains(c));
    let is_label = ["witness", "witnesses"].iter().any(|word| label.eq_ignore_ascii_case(word));
    (is_label && !invite.contains(char::is_whitespace)).then_some(invite)
}

fn lines<'a>(text: &[&'a str]) -> Vec<Line<'a>> {
    // "Word 1: …" labels, told by their number from a code that holds the word "word".
    let labelled = text.iter().flat_map(|line| line.matches("word")).count() >= WORDS;
    let mut lines: Vec<Line> = Vec::new();
    for (at, &raw) in (1..).zip(text) {
        let parts = match raw.split_once(": ") {
            Some((title, rest)) if !labelled && title.ends_with(char::is_alphabetic) => {
                vec![&raw[..=title.len()], rest]
            }
            _ => vec![raw],
        };
        for part in parts {
            let line = Line { at, ..line(part, labelled) };
            if !line.words.is_empty() || !line.numbers.is_empty() {
                lines.push(line);
            } else if let [first] = lines.as_mut_slice() {
                first.apart = true;
            }
        }
    }
    lines
}

fn line(text: &str, labelled: bool) -> Line<'_> {
    let text = text.trim();
    let mut line = Line { apart: text.starts_with('#') || text.ends_with(':'), ..Line::default() };
    let chunks = text
        .split_whitespace()
        .filter(|chunk| !chunk.contains("did:key:") && !chunk.starts_with("https://"));
    // A spreadsheet can write the number 7 as 7.0.
    let chunks =
        chunks.flat_map(|chunk| chunk.split([',', ';'])).map(|cell| cell.trim_end_matches(".0"));
    for token in chunks.flat_map(|chunk| chunk.split(|c: char| !c.is_alphanumeric())) {
        let word = token.trim_start_matches(|c: char| c.is_ascii_digit());
        if word.len() < token.len() {
            line.numbers.push(token[..token.len() - word.len()].parse().unwrap_or(usize::MAX));
            if labelled && line.words.last() == Some(&"word") {
                line.words.pop();
            }
        }
        if !word.is_empty() {
            line.words.push(word);
        }
    }
    line
}

impl Line<'_> {
    fn known(&self) -> usize {
        self.words.iter().filter(|word| index(word).is_some()).count()
    }

    /// Whether it reads as more of the list that `next` is in, rather than as a title or a remark.
    fn continues(&self, next: &Self) -> bool {
        !self.apart
            && !self.words.is_empty()
            && self.known() == self.words.len()
            && self.numbers.is_empty() == next.numbers.is_empty()
    }
}

/// The lines that hold exactly 24 words, with nothing but titles and remarks around them.
fn body(lines: &[Line]) -> Option<Range<usize>> {
    let known: Vec<_> = lines.iter().map(Line::known).collect();
    let mut best = None;
    for start in 0..lines.len() {
        let (mut words, mut numbers) = (0, 0);
        for (last, line) in lines.iter().enumerate().skip(start) {
            (words, numbers) = (words + line.words.len(), numbers + line.numbers.len());
            if words == WORDS {
                let known: usize = known[start..=last].iter().sum();
                best = best.max(Some((known, numbers == WORDS, numbers == 0, start, last)));
            }
        }
    }
    let (.., start, last) = best?;
    let (before, after) = (&lines[..start], &lines[last + 1..]);
    let first = &lines[start];
    let runs_on = before
        .last()
        .is_some_and(|line| line.continues(first) && line.words.len() == first.words.len())
        || after.first().is_some_and(|line| line.continues(&lines[last]));
    let outside = before.iter().chain(after).filter(|line| line.known() == line.words.len());
    let second_code = outside.map(Line::known).sum::<usize>() >= WORDS / 2;
    (!runs_on && !second_code).then_some(start..last + 1)
}

fn in_order<'a>(body: &[Line<'a>]) -> Result<Vec<&'a str>, String> {
    let words = body.iter().flat_map(|line| line.words.iter().copied());
    let numbers: Vec<_> = body.iter().flat_map(|line| line.numbers.iter().copied()).collect();
    // Numbers that only count rows, or none at all.
    if numbers.len() < WORDS && numbers.is_sorted() {
        return Ok(words.collect());
    }
    if numbers.len() != WORDS || missing(&numbers).is_some() {
        let fault = missing(&numbers).unwrap_or_else(|| "some are there twice".to_owned());
        return Err(format!("the words' numbers must run from 1 to {WORDS}, and {fault}"));
    }
    let mut numbered: Vec<_> = numbers.into_iter().zip(words).collect();
    numbered.sort_by_key(|(number, _)| *number);
    Ok(numbered.into_iter().map(|(_, word)| word).collect())
}

fn missing(numbers: &[usize]) -> Option<String> {
    let first = usize::from(!numbers.contains(&0));
    let absent = (first..first + WORDS).find(|number| !numbers.contains(number))?;
    Some(format!("number {absent} is missing"))
}

fn miscount(lines: &[Line]) -> String {
    let listed: Vec<_> = lines.iter().filter(|line| line.known() * 2 > line.words.len()).collect();
    let count: usize = listed.iter().map(|line| line.words.len()).sum();
    let numbers: Vec<_> = listed.iter().flat_map(|line| line.numbers.iter().copied()).collect();
    let hint = match missing(&numbers) {
        Some(missing) if numbers.len() > WORDS / 2 => format!("; {missing}"),
        _ if count == fingerprint::WORDS => {
            format!("; {count} words are a fingerprint, which is no secret")
        }
        _ if count == WORDS => "; other text stands between them".to_owned(),
        _ => String::new(),
    };
    let place = match listed.first().zip(listed.last()) {
        Some((first, last)) if first.at == last.at => format!(" on line {}", first.at),
        Some((first, last)) => format!(" on lines {} to {}", first.at, last.at),
        None => String::new(),
    };
    format!("a recovery code has {WORDS} words, and this has {count}{place}{hint}")
}

fn unknown_word(position: usize, word: &str) -> String {
    let stem: String = word.chars().take(4).collect();
    let mut near: Vec<_> = Language::English
        .word_list()
        .iter()
        .filter(|_| word.len() < 20)
        .map(|listed| (strsim::osa_distance(word, listed), !listed.starts_with(&stem), *listed))
        .filter(|(distance, other_stem, _)| *distance <= 2 || !other_stem)
        .collect();
    near.sort_unstable();
    let near: Vec<_> = near.iter().take(3).map(|(.., listed)| *listed).collect();
    match near.as_slice() {
        [] => format!("word {position} is not in the word list"),
        _ => format!("word {position} is not in the word list (perhaps: {})", near.join(", ")),
    }
}
