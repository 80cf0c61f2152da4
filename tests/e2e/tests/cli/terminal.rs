//! The questions, asked on a pseudo-terminal that util-linux's `script` provides.

use std::io::{Read, Write};
use std::process::{Child, Stdio};
use std::sync::mpsc::{Receiver, channel};

use hubkey_e2e::{PATIENCE, Server};

use crate::device::{Device, admin};

pub struct Terminal {
    process: Child,
    output: Receiver<u8>,
}

impl Terminal {
    /// Runs `hubkey` with no passphrase file, and with the default cost for key files.
    pub fn run(device: &Device, line: &str) -> Self {
        let mut script = device.command("script");
        script.env_remove("HUBKEY_PASSPHRASE_FILE").env_remove("HUBKEY_WORK_FACTOR");
        script.args(["-qefc", &format!("hubkey {line}"), "/dev/null"]);
        let mut process = script.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (bytes, (sender, output)) =
            (std::io::BufReader::new(process.stdout.take().unwrap()).bytes(), channel());
        std::thread::spawn(move || {
            bytes.map_while(Result::ok).try_for_each(|byte| sender.send(byte))
        });
        Self { process, output }
    }

    /// All that is printed up to and including `text`.
    pub fn until(&self, text: &str) -> String {
        let mut seen = Vec::new();
        while !seen.ends_with(text.as_bytes()) {
            let next = self.output.recv_timeout(PATIENCE);
            seen.push(next.unwrap_or_else(|_| {
                panic!("no {text:?} after {}", String::from_utf8_lossy(&seen))
            }));
        }
        String::from_utf8(seen).unwrap()
    }

    pub fn answer(&mut self, question: &str, answer: &str) -> String {
        let seen = self.until(question);
        self.send(format!("{answer}\n"));
        seen
    }

    /// Types these keys all at once, as a paste does.
    pub fn send(&mut self, keys: impl AsRef<[u8]>) {
        self.process.stdin.as_mut().unwrap().write_all(keys.as_ref()).unwrap();
    }

    /// As `run`, with a cheap key file, and with a shell that goes on for `leaves_nothing`.
    pub fn run_in_shell(device: &Device, line: &str) -> Self {
        let shell = "echo \"exit $?;\"; read line; echo \"got <$line>\"";
        Self::run(device, &format!("{line} --work-factor 10; {shell}"))
    }

    /// Checks the exit code, that the terminal echoes again, and that nothing is left for the shell
    /// to read. Returns what the command has printed since the last question.
    #[track_caller]
    pub fn leaves_nothing(mut self, code: i32) -> String {
        let printed = self.until("exit ");
        assert_eq!(self.answer(";\r\n", "mine"), format!("{code};\r\n"), "{printed}");
        assert_eq!(self.until(">\r\n"), "mine\r\ngot <mine>\r\n");
        printed
    }

    pub fn asked_position(&self) -> usize {
        self.until("Type word ");
        self.until(":").trim_end_matches(':').parse().unwrap()
    }

    /// Waits for `text`, and then for the exit code.
    pub fn ends_with(mut self, text: &str) -> i32 {
        self.until(text);
        self.process.wait().unwrap().code().unwrap()
    }

    pub fn succeeds_with(self, text: &str) {
        assert_eq!(self.ends_with(text), 0);
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

#[test]
fn a_person_creates_a_hub_and_recovers_it_from_the_sheet() {
    let (old, new, laptop, borrowed) =
        (Server::start(&[]), Server::start(&[]), Device::new(), Device::new());
    let mut terminal = Terminal::run(&laptop, &format!("create {}", admin(&old)));
    terminal.until("The recovery code of");
    let screen = terminal.answer("written them down. ", "");
    let sheet: Vec<_> = screen.lines().filter(|line| line.starts_with("  ")).collect();
    let cells: Vec<_> = sheet.iter().flat_map(|line| line.split_whitespace()).collect();
    let word = |position: usize| {
        cells.chunks(2).find(|cell| cell[0] == format!("{position}.")).unwrap()[1]
    };

    terminal.asked_position();
    terminal.answer(" ", "notaword");
    terminal.answer("written them down. ", "");
    assert!(!laptop.path(".config").exists(), "a key was kept before its code was confirmed");
    for _ in 0..3 {
        let position = terminal.asked_position();
        terminal.answer(" ", word(position));
    }
    for again in ["a slip", "correct horse"] {
        terminal.answer("on this device: ", "correct horse");
        terminal.answer("again: ", again);
    }
    terminal.succeeds_with("confirmed");
    let hub = laptop.exits(0, "did").out.trim().to_owned();
    assert!(screen.contains(&hub));
    let key_file =
        std::fs::read(laptop.path(&format!(".config/hubkey/hubs/{}/key.age", &hub[8..]))).unwrap();
    let stanza = String::from_utf8_lossy(&key_file).lines().nth(1).unwrap().to_owned();
    assert!(stanza.starts_with("-> scrypt ") && stanza.ends_with(" 18"), "{stanza}");

    let mut terminal =
        Terminal::run(&borrowed, &format!("recover --work-factor 10 {}", admin(&new)));
    terminal.answer("DID: ", &hub);
    terminal.answer("> ", &format!("My hub\n\n{}\n", sheet.join("\n")));
    terminal.answer("[y/N] ", "y");
    terminal.answer("on this device: ", "another");
    terminal.answer("again: ", "another");
    terminal.succeeds_with("cheaper to guess");
    assert_eq!(borrowed.json("status")["hubDid"], hub);

    let mut terminal = Terminal::run(&borrowed, "close");
    terminal.answer("to close it: ", &hub);
    terminal.answer("its code): ", "wrong");
    terminal.answer("its code): ", "another");
    terminal.succeeds_with("confirmed");
    assert_eq!(borrowed.json("resolve")["closed"], true);
}
