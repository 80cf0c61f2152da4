//! Layouts in which other text stands among a code's words, and which still leave one reading.

use super::code::WORDS;
use super::fingerprint;
use super::sheet::index;

/// The word after each of the numbers 1 to 24, whatever else the text holds, if each has one.
pub(super) fn by_numbers<'a>(lines: &[&'a str]) -> Option<Vec<&'a str>> {
    let is_listed = |word: Option<&str>| word.and_then(index).is_some();
    let mut found = [None; 100];
    for line in lines {
        for (number, word) in (0..line.len()).filter_map(|at| numbered_word(line, at)) {
            if !is_listed(found[number]) {
                found[number] = Some(word);
            } else if is_listed(Some(word)) {
                return None;
            }
        }
    }
    let runs_on = is_listed(found[0]) || is_listed(found[WORDS + 1]);
    found[1..=WORDS].iter().map(|word| word.filter(|_| !runs_on)).collect()
}

/// The only run of 24 words between punctuation on one line, as in CSV, JSON or `NAME="…"`.
pub(super) fn in_one_field<'a>(lines: &[&'a str]) -> Option<Vec<&'a str>> {
    let is_punctuation = |c: char| !c.is_alphabetic() && c != ' ' && c != '\t';
    let fields = lines.iter().copied().flat_map(|line| line.split(is_punctuation));
    let mut long = fields
        .filter(|field| field.split_whitespace().filter_map(index).count() > fingerprint::WORDS);
    let words: Vec<_> = long.next()?.split_whitespace().collect();
    (words.len() == WORDS && long.next().is_none()).then_some(words)
}

/// The number of up to two digits that starts at `at`, and its word. Neither a number inside a DID
/// or a time counts, nor the day in "3 March 2026".
fn numbered_word(line: &str, at: usize) -> Option<(usize, &str)> {
    let in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let (before, rest) = line.split_at_checked(at)?;
    if before.ends_with(|c: char| in_word(c) || ":/-".contains(c)) {
        return None;
    }
    let (digits, rest) = split_while(rest, |c| c.is_ascii_digit());
    let number = digits.parse().ok().filter(|_| digits.len() <= 2)?;
    let rest = rest.trim_start_matches(['.', ')', ':', ',', ';', '"']);
    let (word, rest) =
        split_while(rest.trim_start_matches([' ', '\t', '"']), |c| c.is_ascii_lowercase());
    let year = rest.strip_prefix(", ").or(rest.strip_prefix(' ')).unwrap_or_default();
    let is_date = split_while(year, |c| c.is_ascii_digit()).0.len() >= 4;
    (!word.is_empty() && !rest.starts_with(in_word) && !is_date).then_some((number, word))
}

fn split_while(text: &str, belongs: impl Fn(char) -> bool) -> (&str, &str) {
    text.split_at(text.find(|c| !belongs(c)).unwrap_or(text.len()))
}
