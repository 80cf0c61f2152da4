use serde_json::Value;

use super::letter::{Letter, is_filler, is_quote};
use crate::owner::{Error, stored};

const BUNDLE_KEYS: &[&str] = &["records", "payload", "payloadType", "payload_type", "signatures"];

/// What `read` makes of the one bundle or envelope in a text, if it has one.
pub(crate) fn find_bundle<T: PartialEq>(
    text: &str,
    read: impl Fn(&Value) -> Option<T>,
) -> Result<Option<T>, Error> {
    let letter = &Letter::open(text)?;
    let scanner = Scanner { letter, noun: "bundle", keeps_spaces: false };
    letter.only(scanner.noun, scanner.starts(BUNDLE_KEYS), |start| {
        let (value, end) = scanner.object(start)?;
        // An envelope inside a request, or inside a bundle that has lost its start.
        if letter.solid(end).next().is_some_and(|(_, next)| ",]}".contains(next)) {
            let cause = "this record is part of something that is not a whole bundle";
            return Err(letter.fault(start, cause));
        }
        Ok((read(&value).ok_or_else(|| scanner.damaged(start))?, end))
    })
}

/// The text's JSON, or else the one object in it that starts with its format, if it has one.
pub(crate) fn find_document(noun: &str, text: &str) -> Result<Option<Value>, Error> {
    if let Ok(intact) = stored::parse(text) {
        return Ok(Some(intact));
    }
    let letter = &Letter::open(text)?;
    let scanner = Scanner { letter, noun, keeps_spaces: true };
    letter.only(noun, scanner.starts(&["format"]), |start| scanner.object(start))
}

struct Scanner<'a> {
    letter: &'a Letter,
    noun: &'a str,
    /// Strings may hold free text, so only the space around a line break is the mail program's.
    keeps_spaces: bool,
}

impl Scanner<'_> {
    /// The offsets of the objects that start with one of these keys.
    fn starts(&self, keys: &[&str]) -> impl Iterator<Item = usize> {
        let openings: Vec<_> = keys.iter().map(|key| format!("{{\"{key}\":")).collect();
        self.letter.text.match_indices('{').map(|(at, _)| at).filter(move |at| {
            let solid = || self.letter.solid(*at).map(|(_, c)| c);
            openings.iter().any(|opening| solid().take(opening.len()).eq(opening.chars()))
        })
    }

    /// The object at an offset, and where it ends.
    fn object(&self, start: usize) -> Result<(Value, usize), Error> {
        let (mut json, mut end) = (String::new(), start);
        let (mut depth, mut after_value) = (0, false);
        loop {
            let (at, first) = self.letter.solid(end).next().ok_or_else(|| self.cut_short())?;
            end = match first {
                '"' => self.string(at, &mut json)?,
                '{' | '}' | '[' | ']' | ':' | ',' => {
                    json.push(first);
                    at + 1
                }
                _ => self.literal(at, &mut json)?,
            };
            let fits = match first {
                ']' | '}' => !json[..json.len() - 1].ends_with([',', ':']),
                _ => after_value == ":,".contains(first),
            };
            if !fits {
                let cause = format!("a part of the {} is missing before this", self.noun);
                return Err(self.letter.fault(at, &cause));
            }
            after_value = !"{[:,".contains(first);
            depth += i32::from("{[".contains(first)) - i32::from("]}".contains(first));
            if depth == 0 {
                return Ok((serde_json::from_str(&json).map_err(|_| self.damaged(start))?, end));
            }
        }
    }

    /// Copies the string at an offset, and says where it ends.
    fn string(&self, start: usize, json: &mut String) -> Result<usize, Error> {
        let text = &self.letter.text[start..];
        let mut chars = text.char_indices().map(|(at, c)| (start + at, c)).skip(1).peekable();
        // Typographic quotes inside plain ones are the writer's own.
        let is_end = |c| c == '"' || (is_quote(c) && !(self.keeps_spaces && text.starts_with('"')));
        let (is_prose, mut is_escaped) = (json.ends_with("\"reason\":"), false);
        json.push('"');
        while let Some((at, c)) = chars.next() {
            match c {
                _ if is_end(c) && !is_escaped => {
                    json.push('"');
                    return Ok(at + c.len_utf8());
                }
                '\n' if self.keeps_spaces => {
                    let mut had_space = json.ends_with(' ');
                    json.truncate(json.trim_end().len());
                    while let Some((_, space)) = chars.next_if(|(_, c)| c.is_whitespace()) {
                        had_space |= space != '\n';
                    }
                    if is_prose && (had_space || !self.letter.is_line_full(at)) {
                        json.push(' ');
                    }
                    continue;
                }
                _ if !self.keeps_spaces && is_filler(c) => continue,
                char::REPLACEMENT_CHARACTER => return Err(self.stray(at)),
                _ if self.keeps_spaces || c.is_ascii_alphanumeric() || "_+/=.:#-\\".contains(c) => {
                    json.push(c);
                }
                _ => return Err(self.stray(at)),
            }
            is_escaped = c == '\\' && !is_escaped;
        }
        Err(self.cut_short())
    }

    /// The same for a number, `true`, `false` or `null`.
    fn literal(&self, start: usize, json: &mut String) -> Result<usize, Error> {
        let (length, mut end) = (json.len(), start);
        let belongs = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
        for (at, c) in self.letter.solid(start).take_while(|(_, c)| belongs(*c)) {
            json.push(c);
            end = at + 1;
        }
        serde_json::from_str::<Value>(&json[length..]).map(|_| end).map_err(|_| self.stray(start))
    }

    fn cut_short(&self) -> Error {
        self.letter.fault(usize::MAX, &format!("the {} is cut short", self.noun))
    }

    fn stray(&self, at: usize) -> Error {
        if self.letter.text[at..].starts_with(char::REPLACEMENT_CHARACTER) {
            return self.letter.fault(at, stored::NOT_TEXT);
        }
        let cause = format!("the {} is cut short here, or other text has got into it", self.noun);
        self.letter.fault(at, &cause)
    }

    fn damaged(&self, start: usize) -> Error {
        self.letter.fault(start, &format!("the {} that starts here is damaged", self.noun))
    }
}
