//! The shape of `--help`: commands by role, examples, and the shared options in one place.

use clap::{Arg, Command};

use crate::failure::EXIT_CODES;

const ROLES: &[(&str, &[&str])] = &[
    ("Own a hub", &["create", "claim", "status", "renew", "rotate", "announce", "witness"]),
    ("After a theft or a leak", &["recover", "revoke", "close", "publish"]),
    (
        "This device and your paper",
        &["hubs", "restore", "check", "passphrase", "remove-key", "did", "fingerprint"],
    ),
    ("Sign offline, or with shares", &["sign-request", "apply", "threshold"]),
    ("Send and receive messages", &["sign", "verify"]),
    ("Look up hubs and records", &["resolve", "chain", "owners", "inspect"]),
    ("People and links", &["passport", "reference"]),
    ("Run a server", &["trust", "peers", "token", "audit"]),
    ("Shell", &["completions"]),
];

/// Each is shown in the help of its command.
const EXAMPLES: &[&str] = &[
    "create --server 'INVITE' --token-file admin.token --witness-file ticket --schedule 1y",
    "claim --server 'INVITE' --token-file admin.token",
    "renew --schedule 1y",
    "renew --request renew.request",
    "rotate --cutover 1h",
    "rotate --schedule 1y",
    "rotate --no-schedule",
    "announce --server 'INVITE' --token-file admin.token",
    "witness add ticket",
    "recover --hub DID --server 'INVITE' --token-file admin.token --out recovery.json",
    "recover --resume recovery.json --server 'INVITE' --token-file admin.token",
    "revoke --retire DID",
    "publish recovery.json",
    "hubs name DID family",
    "hubs use family",
    "restore --hub DID",
    "check --hub DID",
    "sign-request renew.request --out renew.json",
    "apply renew.json",
    "threshold create shares --threshold 2 --devices laptop,desktop,safe",
    "threshold step shares --as laptop",
    "sign order.json --audience DID --purpose order",
    "verify order.json --proof-file proof --purpose order --from DID",
    "resolve DID --server 'INVITE'",
    "passport check DID",
    "peers add 'INVITE'",
    "token create billing --role verify --out billing.token",
];

/// The commands whose first example is in the help of `hubkey` too.
const FIRST_STEPS: &[&str] = &["create", "sign", "verify", "recover"];
/// The shared options that every command's help shows.
const EVERYDAY_OPTIONS: &[&str] = &["server", "token-file", "hub", "json"];
const MORE_OPTIONS: &str = "`hubkey --help` lists more options that every command takes.";

pub fn arrange(command: Command) -> Command {
    let is_rare = |option: &Arg| {
        option.is_global_set()
            && !option.get_long().is_some_and(|it| EVERYDAY_OPTIONS.contains(&it))
    };
    let only_rare = |option: &Arg| option.clone().hide(!is_rare(option)).hide_short_help(false);
    let mut rare = Command::new("hubkey")
        .disable_help_flag(true)
        .args(command.get_arguments().map(only_rare))
        .help_template("More options for every command:\n{options}");
    let first_steps = examples(FIRST_STEPS.iter().filter_map(|name| examples_of(name).next()));
    let template = format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{}Options for every command:\n{{options}}{{after-help}}",
        listing(&command)
    );
    command
        .help_template(template)
        .after_help(format!("{first_steps}{MORE_OPTIONS}"))
        .after_long_help(format!("{}\n{first_steps}{EXIT_CODES}", rare.render_help()))
        .mut_args(|option| if is_rare(&option) { option.hide(true) } else { option })
        .mut_subcommands(|command| with_examples(command, ""))
}

fn listing(command: &Command) -> String {
    let mut text = String::new();
    for (role, names) in ROLES {
        text += &format!("{role}:\n");
        for named in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let about = named.get_about().map(ToString::to_string).unwrap_or_default();
            text += &format!("  {:<14}{about}\n", named.get_name());
        }
        text += "\n";
    }
    text
}

fn with_examples(command: Command, above: &str) -> Command {
    let path = format!("{above}{} ", command.get_name());
    command
        .after_help(examples(examples_of(path.trim_end())) + MORE_OPTIONS)
        .mut_subcommands(|below| with_examples(below, &path))
}

fn examples_of(path: &str) -> impl Iterator<Item = &'static str> {
    let is_of =
        move |line: &&str| line.strip_prefix(path).is_some_and(|rest| rest.starts_with(' '));
    EXAMPLES.iter().copied().filter(is_of)
}

fn examples<'a>(lines: impl Iterator<Item = &'a str>) -> String {
    let lines: String = lines.flat_map(|line| ["  hubkey ", line, "\n"]).collect();
    if lines.is_empty() { lines } else { format!("Examples:\n{lines}\n") }
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;
    use crate::commands::CommandLine;

    #[test]
    fn every_command_has_one_role() {
        let command = CommandLine::command();
        let mut all: Vec<_> = command.get_subcommands().map(Command::get_name).collect();
        let mut listed: Vec<_> = ROLES.iter().flat_map(|(_, names)| *names).copied().collect();
        all.sort_unstable();
        listed.sort_unstable();
        assert_eq!(listed, all);
    }

    #[test]
    fn every_example_is_a_command_line() {
        let did = hubkey_sdk::core::SecretKey::from_seed(&[1; 32]).did().to_string();
        for example in EXAMPLES {
            let line = example.replace("DID", &did).replace("'INVITE'", "https://hub.example.org");
            let words = ["hubkey"].into_iter().chain(line.split(' '));
            if let Err(error) = arrange(CommandLine::command()).try_get_matches_from(words) {
                panic!("{example}\n{error}");
            }
        }
    }
}
