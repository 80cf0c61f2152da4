//! Every way in which a text could hold a code. Only a known DID can tell which is right: the
//! checksum passes one wrong reading in 256.

use std::array;

use zeroize::Zeroizing;

use super::code::{Indices, WORDS};
use super::sheet::{LINE_BREAKS, index};

/// A table's row may have this many listed words, such as `"index": 1, "word": "legend"`.
const MAX_STRIDE: usize = 4;
/// Dates and page numbers give a few numbers a second word, and each doubles the readings.
const MAX_NUMBERED: usize = 1024;

/// What `accept` makes of the first reading that it takes. The text is in lower case.
pub(super) fn find<T>(text: &str, accept: impl FnMut(Indices) -> Option<T>) -> Option<T> {
    let rows = rows(text);
    // Sized up front, since growing would leave copies behind.
    let list = || Zeroizing::new(Vec::<u16>::with_capacity(text.len() / 3));
    let (mut listed, mut firsts) = (list(), list());
    for row in &rows {
        listed.extend(row.iter().filter_map(|token| index(token)));
        firsts.extend(row.iter().find_map(|token| index(token)));
    }
    let tokens = rows.concat();
    let backwards: Vec<_> = tokens.iter().rev().copied().collect();

    let grids = runs(&listed, 1)
        .flat_map(|run| (1..=WORDS / 2).map(move |height| down_columns(&run, height)));
    let tables = (2..=MAX_STRIDE).flat_map(|stride| runs(&listed, stride));
    // The number may follow its word.
    let by_number = [tokens, backwards].into_iter().flat_map(|tokens| numbered(&tokens));
    grids.chain(tables).chain(runs(&firsts, 1)).chain(by_number).find_map(accept)
}

/// Words that were written down columns of this height and read along the rows, put in order.
pub(super) fn down_columns(by_rows: &Indices, height: usize) -> Indices {
    let places = (0..height).flat_map(|row| (row..WORDS).step_by(height));
    let mut ordered = Indices::default();
    places.zip(by_rows.iter()).for_each(|(place, word)| ordered[place] = *word);
    ordered
}

/// The runs of letters and of digits on each line.
fn rows(text: &str) -> Vec<Vec<&str>> {
    // JSON and shells spell a line break as a backslash and a letter.
    let lines = text.split(LINE_BREAKS).flat_map(|line| line.split("\\n"));
    let lines = lines.flat_map(|line| line.split("\\r"));
    lines.map(|line| line.split("\\t").flat_map(tokens).collect()).collect()
}

fn tokens(mut rest: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_alphabetic() && !c.is_ascii_digit());
        let is_number = rest.chars().next()?.is_ascii_digit();
        let end =
            rest.find(|c: char| !if is_number { c.is_ascii_digit() } else { c.is_alphabetic() });
        let token;
        (token, rest) = rest.split_at(end.unwrap_or(rest.len()));
        Some(token)
    })
}

fn runs(listed: &[u16], stride: usize) -> impl Iterator<Item = Indices> {
    let windows = listed.windows((WORDS - 1) * stride + 1);
    windows.map(move |window| Indices::new(array::from_fn(|at| window[at * stride])))
}

/// Takes each word from after its number, wherever that stands.
fn numbered(tokens: &[&str]) -> Vec<Indices> {
    let mut options: Vec<Zeroizing<Vec<u16>>> = vec![Zeroizing::default(); WORDS + 1];
    for pair in tokens.windows(2) {
        if let (Ok(number), Some(word)) = (pair[0].parse::<usize>(), index(pair[1]))
            && let Some(words) = options.get_mut(number).filter(|words| !words.contains(&word))
        {
            words.push(word);
        }
    }
    let mut readings = Vec::with_capacity(2 * MAX_NUMBERED);
    for choices in options.windows(WORDS) {
        let count = choices.iter().fold(1_usize, |count, words| count.saturating_mul(words.len()));
        for mut rest in (0..count).take_while(|_| count <= MAX_NUMBERED) {
            readings.push(Indices::new(array::from_fn(|at| {
                let word = choices[at][rest % choices[at].len()];
                rest /= choices[at].len();
                word
            })));
        }
    }
    readings
}
