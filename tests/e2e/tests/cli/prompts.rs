//! What is typed or pasted at a question stays off the screen and away from the shell.

use hubkey_e2e::signal;

use crate::device::Device;
use crate::terminal::Terminal;

const CODE: &str = "legend object task hand tank drum chicken fatal umbrella enemy rocket relax \
    news wild install guess fuel wink fiscal route suspect stage version repeat";
const WIPE_AND_LEAVE: &str = "\x1b[2J\x1b[H\x1b[?2004l\x1b[?1049l";
const PROSE: &str = "This page was written when the server was first set up down the stairs.\n\
    Keep the page away from the server, and never read these words aloud for anybody.\n";

/// A device with the file `code`, and that code's hub.
fn device() -> (Device, String) {
    let device = Device::new();
    device.write("code", CODE);
    let hub = device.exits(0, "did --code-file code").out.trim().to_owned();
    (device, hub)
}

/// Pastes a sheet and an empty line at `restore`, and checks that no other question gets any of it.
pub fn restores_from_paste(hub: &str, sheet: &str) {
    let device = Device::new();
    let mut terminal = Terminal::run_in_shell(&device, &format!("restore --hub {hub}"));
    terminal.answer("> ", &format!("{}\n", sheet.trim_end()));
    chooses_passphrase(&device, terminal);
}

fn chooses_passphrase(device: &Device, mut terminal: Terminal) {
    terminal.answer("on this device: ", "correct horse");
    assert_eq!(terminal.answer("again: ", "correct horse").trim_start(), "Type it again: ");
    terminal.leaves_nothing(0);
    device.exits(0, "passphrase --new-passphrase-file passphrase");
}

/// All that `create` shows with a new code, and the hub's DID.
fn display(terminal: &Terminal) -> (String, String) {
    terminal.until("\x1b[H");
    let shown = terminal.until("written them down. ").replace('\r', "");
    let hub =
        shown.split_whitespace().find(|word| word.starts_with("did:key:")).unwrap().to_owned();
    (shown, hub)
}

#[test]
fn a_pasted_sheet_is_read_whole() {
    let (device, hub) = device();
    let (shown, new_hub) = display(&Terminal::run(&device, "create"));
    restores_from_paste(&new_hub, &shown);
    restores_from_paste(&hub, &format!("{PROSE}\n{}\n\n\n{PROSE}", CODE.replace(' ', "\n\n")));
    restores_from_paste(&hub, &format!("Hub\r\n\r\n{}\r\n\r\nPage 1", CODE.replace(' ', "\t")));
}

#[test]
fn a_paste_that_arrives_in_parts_is_read_whole() {
    let (device, hub) = device();
    let mut terminal = Terminal::run_in_shell(&device, &format!("restore --hub {hub}"));
    terminal.answer("> ", PROSE);
    terminal.answer("or go on: ", &format!("\x1b[200~{CODE}\n"));
    // Between the marks of a paste, an empty line ends nothing, however long the rest takes.
    terminal.answer("> \r\n> ", "Keep safe!\x1b[201~\n");
    chooses_passphrase(&device, terminal);
}

#[test]
fn a_wrong_code_is_asked_for_three_times_and_can_be_edited() {
    let (device, hub) = device();
    let (line, wrong) = (format!("check --hub {hub}"), CODE.replace("task", "tusk") + "\n");
    let mut terminal = Terminal::run_in_shell(&device, &line);
    for _ in 0..3 {
        terminal.answer("empty line.", &wrong);
        assert!(terminal.answer("or go on: ", "").contains("word 3 is not in the word list"));
    }
    assert!(terminal.leaves_nothing(6).contains(WIPE_AND_LEAVE));

    let mut terminal = Terminal::run_in_shell(&device, &line);
    let edited = CODE.replace("task", "tusk\x17taé\x7f\x1b[Dsk");
    terminal.answer("> ", &format!("zoo\x15{edited}\n"));
    assert!(terminal.leaves_nothing(0).contains(&format!("This is the code of the hub {hub}")));
}

#[test]
fn a_sheet_that_is_pasted_at_another_question_goes_no_further() {
    let (device, hub) = device();
    let sheet = format!("My hub\n\n{}\n", CODE.replace(' ', "\n")).repeat(40);
    let mut terminal = Terminal::run_in_shell(&device, "recover");
    terminal.answer("DID: ", &sheet);
    assert!(!terminal.leaves_nothing(2).contains("umbrella"));

    device.exits(0, &format!("restore --hub {hub} --code-file code"));
    let mut terminal = Terminal::run_in_shell(&device, "passphrase");
    terminal.answer("its code): ", &sheet);
    assert!(terminal.answer("its code): ", "correct horse").contains("passphrase is wrong"));
    // Short answers may be typed ahead.
    terminal.answer("on this device: ", "another\nanother");
    terminal.leaves_nothing(0);
    device.write("passphrase", "another");
    device.exits(0, "passphrase --new-passphrase-file passphrase");
}

#[test]
fn an_interruption_wipes_the_code_from_the_screen() {
    let (device, hub) = device();
    let mut terminal = Terminal::run_in_shell(&device, "create");
    display(&terminal);
    terminal.send("\x03");
    assert!(terminal.leaves_nothing(130).starts_with(WIPE_AND_LEAVE));

    let mut terminal = Terminal::run_in_shell(&device, &format!("restore --hub {hub}"));
    terminal.until("> ");
    terminal.send("legend object\x03task hand\n");
    assert!(terminal.leaves_nothing(130).contains(&format!("legend object{WIPE_AND_LEAVE}")));

    let terminal = Terminal::run(&device, "--version; echo $$ >pid; exec hubkey create");
    display(&terminal);
    assert!(signal("TERM", device.read("pid").trim()));
    assert_eq!(terminal.ends_with(WIPE_AND_LEAVE), 143);
    assert!(!device.path(".config").exists());
}

#[test]
fn a_secret_on_standard_input_is_not_echoed() {
    let (device, hub) = device();
    for end in ["\n\n", "\n\x04", "\x04"] {
        let mut terminal = Terminal::run_in_shell(&device, "did --code-file -");
        terminal.until("It is not shown.");
        terminal.send(format!("{CODE}{end}"));
        assert_eq!(terminal.leaves_nothing(0).trim(), format!("{hub}\r\nexit"));
    }
    let line = format!("restore --hub {hub} --code-file code --passphrase-file -");
    let mut terminal = Terminal::run_in_shell(&device, &line);
    terminal.answer("It is not shown.", "correct horse\n");
    assert!(!terminal.leaves_nothing(0).contains("horse"));
    device.exits(0, "passphrase --new-passphrase-file passphrase");
}

#[test]
fn a_passphrase_that_is_not_utf_8_is_refused() {
    let (device, hub) = device();
    let restore = format!("restore --hub {hub} --code-file code");
    let refuses = |line: &str, question: &str| {
        let mut terminal = Terminal::run_in_shell(&device, line);
        terminal.until(question);
        // "пароль" in KOI8-R.
        terminal.send(b"\xd0\xc1\xd2\xcf\xcc\xd8\n");
        assert!(terminal.leaves_nothing(2).contains("the passphrase is not UTF-8"));
    };
    refuses(&restore, "on this device: ");
    device.write("passphrase", "пароль");
    device.exits(0, &restore);
    let change = "passphrase --new-passphrase-file passphrase";
    refuses(change, "its code): ");
    let mut terminal = Terminal::run_in_shell(&device, change);
    terminal.answer("its code): ", "пароль");
    terminal.leaves_nothing(0);
}

#[test]
fn no_code_is_shown_or_asked_for_unless_the_home_can_keep_its_key() {
    let (device, hub) = device();
    for command in ["create", "passport create", &format!("restore --hub {hub}")] {
        // No user can make a folder inside a file, not even root.
        let terminal = Terminal::run_in_shell(&device, &format!("{command} --home code/home"));
        let printed = terminal.leaves_nothing(1);
        assert!(printed.starts_with("error: the key cannot be kept"), "{printed}");
    }
    device.exits(1, "create --home code/home --code-out new");
    assert!(!device.path("new").exists());
}

#[test]
fn a_key_that_the_first_release_sealed_under_garbled_letters_gets_a_new_passphrase() {
    let (device, hub) = device();
    // What that release made of "пароль" in KOI8-R.
    let garbled = "\u{FFFD}".repeat(3);
    let mut terminal =
        Terminal::run_in_shell(&device, &format!("restore --hub {hub} --code-file code"));
    terminal.answer("on this device: ", &garbled);
    terminal.answer("Type it again: ", &garbled);
    terminal.leaves_nothing(0);

    let change = "passphrase --new-passphrase-file passphrase";
    let mut terminal = Terminal::run_in_shell(&device, &format!("{change} --not-utf8"));
    terminal.until("its code): ");
    terminal.send(b"\xd0\xc1\xd2\xcf\xcc\xd8\n");
    terminal.leaves_nothing(0);
    device.exits(0, change);
}
