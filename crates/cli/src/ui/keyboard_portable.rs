//! Lines from a terminal that is not Unix's. It edits them itself, and shows no paste for one.

use std::io;

use zeroize::Zeroizing;

pub struct Keyboard;

impl Keyboard {
    pub fn take() -> io::Result<Self> {
        Ok(Self)
    }

    /// Reads up to Enter, and says whether that came before the end of the input.
    pub fn line(&mut self, line: &mut Vec<u8>, echoes: bool) -> io::Result<bool> {
        let mut text = Zeroizing::new(String::with_capacity(1024));
        if !echoes {
            text = Zeroizing::new(rpassword::read_password()?);
        } else if io::stdin().read_line(&mut text)? == 0 {
            return Ok(false);
        }
        line.extend(text.trim_end_matches(['\r', '\n']).bytes());
        Ok(true)
    }

    pub fn is_idle(&self) -> io::Result<bool> {
        Ok(true)
    }

    pub fn drop_paste(&mut self, _at_least: usize) -> io::Result<()> {
        Ok(())
    }
}
