//! A ceremony's folder, read and checked. It holds no readable secret, and nothing in it is trusted.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use hubkey_core::{Delegation, Did, Draft, Record, quoted};
use serde_json::{Value, json};

use super::charter::{Charter, Task, sent_bad};
use super::message::{Body, Content, Introduction, Message};
use super::{Group, Kind, Round, digest, review, signing};
use crate::owner::files::{entries, read};
use crate::owner::flow::serial::Rules;
use crate::owner::{Bundle, Error, Plan, Request, files, mail, seconds, stored};

const CHARTER_FILE: &str = "ceremony.json";
const CHARTER_FORMAT: &str = "hubkey-ceremony/1";
const MESSAGE_FAMILY: &str = "hubkey-ceremony-message/";
const MESSAGE_FORMAT: &str = "hubkey-ceremony-message/1";
const ABOUT_FORMAT: &str = "hubkey-ceremony-device/1";
/// The CLI's limit for any text file.
const MAX_FILE: u64 = 64 << 20;

/// The files of one ceremony, each checked against its sender's key.
#[derive(Debug)]
pub struct Ceremony {
    folder: PathBuf,
    pub(super) charter: Charter,
    pub(super) digest: String,
    /// The digest of the charter and the first round, once that is complete.
    pub(super) transcript: Option<String>,
    messages: BTreeMap<(Round, String), Message>,
    /// Files can overtake each other. These count when the first round is complete.
    early: Vec<Message>,
    pub(super) plan: Option<Plan>,
    bundle: Option<Bundle>,
    group: Option<Group>,
}

/// How far one round has come.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The round.
    pub round: Round,
    /// The devices whose file is there.
    pub done: Vec<String>,
    /// The devices whose file is not.
    pub missing: Vec<String>,
}

impl Ceremony {
    /// Reads a folder. A file counts by what it holds, whatever its name, and a copy counts once.
    /// It fails, naming the file or its sender, if one is damaged, forged or wrong.
    pub fn open(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(CHARTER_FILE);
        let charter = read_bounded(&path, |text| {
            let charter: Charter = stored::from_value(CHARTER_FORMAT, parse_mailed(text)?)?;
            charter.check().map(|()| charter)
        })?;
        let mut ceremony = Self::new(folder, charter)?;
        let mut found = Vec::new();
        for path in entries(folder)?.into_iter().filter(|path| may_be_message(path)) {
            match read_bounded(&path, parse_message) {
                Err(_) if may_be_side_file(&path) => {}
                message => found.extend(message?.map(|message| (message, path))),
            }
        }
        found.sort_by_key(|(message, _)| message.round());
        for (message, path) in found {
            ceremony.admit(message).map_err(|error| within(&path, error))?;
        }
        ceremony.plan = review::plan(&ceremony.charter).map_err(|error| within(&path, error))?;
        ceremony.settle()?;
        Ok(ceremony)
    }

    /// Its random name, which is the same on every device.
    pub fn id(&self) -> &str {
        &self.charter.id
    }

    /// What it does.
    pub fn kind(&self) -> Kind {
        self.charter.kind()
    }

    /// The same in words, with the devices' names.
    pub fn summary(&self) -> String {
        self.charter.summary()
    }

    /// When it says that it began, in Unix seconds. Its drafts are dated from then.
    pub fn started_at(&self) -> i64 {
        seconds(self.charter.started_at_ms)
    }

    /// `None` until a new hub's shares have signed their test.
    pub fn hub(&self) -> Option<Did> {
        self.charter.hub().or(self.group.as_ref().map(Group::hub))
    }

    /// What it signs, if it signs.
    pub fn request(&self) -> Option<&Request> {
        match &self.charter.task {
            Task::Sign { request, .. } => Some(request),
            _ => None,
        }
    }

    /// For a schedule, the one device that can [get the future entries](super::Device::finish).
    pub fn finisher(&self) -> Option<&str> {
        self.charter.finisher()
    }

    /// The bytes that it signs, decoded. A schedule's first entry stands for the whole.
    pub fn drafts(&self) -> &[Draft] {
        self.plan.as_ref().map_or(&[], Plan::drafts)
    }

    /// Every round, in order.
    pub fn progress(&self) -> Vec<Progress> {
        let progress = |(round, senders): (Round, Vec<&str>)| {
            let senders = senders.into_iter().map(str::to_owned);
            let (done, missing) = senders.partition(|name| self.message(round, name).is_some());
            Progress { round, done, missing }
        };
        self.charter.rounds().into_iter().map(progress).collect()
    }

    /// The round that is under way. `None`: the ceremony is complete.
    pub fn waiting(&self) -> Option<Progress> {
        self.progress().into_iter().find(|progress| !progress.missing.is_empty())
    }

    /// What a complete signing has signed, without a schedule's future entries.
    pub fn bundle(&self) -> Option<&Bundle> {
        self.bundle.as_ref()
    }

    /// The shares that a complete creation, split or refresh has made, and that signed its test.
    pub fn group(&self) -> Option<&Group> {
        self.group.as_ref()
    }

    pub(super) fn create(folder: &Path, charter: Charter) -> Result<Self, Error> {
        charter.check()?;
        let mut ceremony = Self::new(folder, charter)?;
        ceremony.plan = review::plan(&ceremony.charter)?;
        if !entries(folder)?.is_empty() {
            let folder = folder.display();
            return Err(Error::Invalid(format!("{folder} is not empty; use a new folder")));
        }
        fs::create_dir_all(folder).map_err(Error::file(folder))?;
        let text = stored::to_json(CHARTER_FORMAT, &ceremony.charter)?;
        files::create(&folder.join(CHARTER_FILE), text.as_bytes())?;
        Ok(ceremony)
    }

    /// Adds this device's own file.
    pub(super) fn post(&mut self, message: &Message) -> Result<(), Error> {
        let round = message.round();
        let number = self.charter.rounds().iter().take_while(|(other, _)| *other != round).count();
        let name = format!("{}-{round}-{}.json", number + 1, message.content.from);
        self.admit(message.clone())?;
        if round == self.charter.first_round() {
            let about = stored::to_json(ABOUT_FORMAT, &json!({"rules": Rules::Second}))?;
            files::replace(&self.about_path(&message.content.from), about.as_bytes())?;
        }
        let text = stored::to_json(MESSAGE_FORMAT, message)?;
        files::create(&self.folder.join(name), text.as_bytes())?;
        std::mem::take(&mut self.early).into_iter().try_for_each(|early| self.admit(early))?;
        self.settle()
    }

    /// The participants that say they know the second release's rules. Nothing signs that: a false
    /// word only stalls a ceremony, as whoever carries the files always can.
    pub(super) fn upgraded(&self) -> impl Iterator<Item = &str> {
        self.charter.participants().into_iter().filter(|name| self.about_path(name).is_file())
    }

    /// A file of its own, since the first release refuses a message with a field that it lacks.
    fn about_path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("about-{name}.json"))
    }

    /// The round in which a device can send now.
    pub(super) fn due(&self, name: &str) -> Option<Round> {
        let waiting = self.waiting()?;
        waiting.missing.iter().any(|missing| missing == name).then_some(waiting.round)
    }

    /// What a message of this round answers. `None`: the round is not open yet.
    pub(super) fn basis(&self, round: Round) -> Option<&String> {
        if round == self.charter.first_round() {
            Some(&self.digest)
        } else {
            self.transcript.as_ref()
        }
    }

    pub(super) fn message(&self, round: Round, name: &str) -> Option<&Content> {
        self.messages.get(&(round, name.to_owned())).map(|message| &message.content)
    }

    /// A round's messages by sender.
    pub(super) fn bodies(&self, round: Round) -> impl Iterator<Item = (&str, &Body)> {
        let sent = self.messages.values().filter(move |message| message.round() == round);
        sent.map(|message| (message.content.from.as_str(), &message.content.body))
    }

    pub(super) fn introduction(&self, name: &str) -> Result<&Introduction, Error> {
        match self.message(Round::Join, name) {
            Some(Content { body: Body::Join(introduction), .. }) => Ok(introduction),
            _ => Err(Error::Invalid(format!("{name} has not joined"))),
        }
    }

    /// The first entry of the schedule that it signs.
    pub(super) fn first_entry(&self) -> Option<&Delegation> {
        self.plan.as_ref()?.first_entry()
    }

    /// Every verified record that it carries or has made.
    pub(super) fn records(&self) -> impl Iterator<Item = &Record> {
        let carried = self.messages.values().flat_map(|message| &message.content.records);
        let made = self.bundle.iter().flat_map(Bundle::records);
        self.request().into_iter().flat_map(Request::records).chain(carried).chain(made)
    }

    fn new(folder: &Path, charter: Charter) -> Result<Self, Error> {
        Ok(Self {
            folder: folder.to_owned(),
            digest: digest("ceremony", &charter)?,
            charter,
            transcript: None,
            messages: BTreeMap::new(),
            early: Vec::new(),
            plan: None,
            bundle: None,
            group: None,
        })
    }

    fn admit(&mut self, message: Message) -> Result<(), Error> {
        let (round, content) = (message.round(), &message.content);
        let from = content.from.as_str();
        if content.ceremony != self.charter.id {
            return Err(Error::Invalid("it belongs to another ceremony; take it out".to_owned()));
        }
        let rounds = self.charter.rounds();
        if !rounds.iter().any(|(other, senders)| *other == round && senders.contains(&from)) {
            return Err(Error::Invalid(format!("{} has no part in this round", quoted(from))));
        }
        let Some(basis) = self.basis(round) else {
            self.early.push(message);
            return Ok(());
        };
        let is_first = round == self.charter.first_round();
        if content.basis != *basis {
            let what = if is_first { CHARTER_FILE } else { "the first round" };
            return Err(Error::Unsafe(format!(
                "{what} is not what {from} answered, so it was altered; start a new ceremony"
            )));
        }
        self.check_sender(&message)?;
        self.check_form(content)?;
        if self.message(round, from).is_some_and(|held| held != content) {
            return Err(Error::Unsafe(format!(
                "there are two different {round} files from {from}; start a new ceremony"
            )));
        }
        self.messages.insert((round, from.to_owned()), message);
        if is_first && self.messages.len() == self.charter.participants().len() {
            let first: Vec<_> = self.messages.values().map(|message| &message.content).collect();
            self.transcript = Some(digest("transcript", &(&self.digest, first))?);
        }
        Ok(())
    }

    fn check_sender(&self, message: &Message) -> Result<(), Error> {
        let Content { from, body, .. } = &message.content;
        let (key, which) = match (body, self.charter.group_of(from)) {
            (Body::Join(_) | Body::Commit { .. } | Body::Sign { .. }, Some(group)) => {
                (group.key(from)?, format!("share of epoch {}", group.epoch()))
            }
            (Body::Join(introduction), None) => (introduction.signer, "key".to_owned()),
            _ => (self.introduction(from)?.signer, "key".to_owned()),
        };
        if !message.is_signed_by(&key)? {
            return Err(Error::Unsafe(format!(
                "it is not signed with {from}'s {which}; take it out, and ask {from} for the file"
            )));
        }
        Ok(())
    }

    fn check_form(&self, content: &Content) -> Result<(), Error> {
        let threshold = usize::from(self.charter.threshold());
        let fits = match (&content.body, &self.charter.task) {
            (Body::Join(introduction), task) => {
                let terms = introduction.package.as_ref().map(|own| own.commitment().serialize());
                let wanted = match task {
                    Task::Create { .. } => Some(threshold),
                    // A refresh adds zero to the key, and leaves that term out.
                    Task::Refresh { .. } => Some(threshold - 1),
                    _ => None,
                };
                terms.map(|terms| terms.map_or(0, |terms| terms.len())) == wanted
            }
            (Body::Commit { commitments, future, recipient }, Task::Sign { drafts, .. }) => {
                let signs = self.charter.has_device(&content.from);
                commitments.len() == if signs { drafts.len() } else { 0 }
                    && future.is_some() == (signs && self.finisher().is_some())
                    && recipient.is_some() == (self.finisher() == Some(content.from.as_str()))
            }
            (Body::Sign { shares, parcel }, Task::Sign { drafts, finisher, .. }) => {
                shares.len() == drafts.len() && parcel.is_some() == finisher.is_some()
            }
            _ => true,
        };
        if fits { Ok(()) } else { Err(sent_bad(&content.from, "file")) }
    }

    /// Puts the signatures together, once every file is there.
    fn settle(&mut self) -> Result<(), Error> {
        match (self.waiting(), &self.plan, self.kind()) {
            (Some(_), ..) | (.., Kind::Repair) => {}
            (None, Some(plan), _) => {
                self.bundle =
                    Some(plan.clone().with_public_signatures(&signing::signatures(self)?)?)
            }
            (None, None, _) => self.group = Some(signing::tested_group(self)?),
        }
        Ok(())
    }
}

/// Hidden files are the leavings of file managers and of writes that are under way.
fn may_be_message(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.contains(".json") && !name.starts_with('.') && name != CHARTER_FILE && path.is_file()
}

/// Systems and programs leave their own files beside one, such as `x.json:Zone.Identifier`,
/// `x.json.asc` or `x.json.part`. Such a file counts only if it can be read.
fn may_be_side_file(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    name.starts_with("~$") || !name.trim_end_matches(".txt").ends_with(".json")
}

/// `None` for other JSON, such as a request or a bundle that travels along.
fn parse_message(text: &str) -> Result<Option<Message>, Error> {
    let value = parse_mailed(text)?;
    let is_message = value["format"].as_str().is_some_and(|name| name.starts_with(MESSAGE_FAMILY));
    is_message.then(|| stored::from_value(MESSAGE_FORMAT, value)).transpose()
}

fn parse_mailed(text: &str) -> Result<Value, Error> {
    mail::find_document("file", text)?.map_or_else(|| stored::parse(text), Ok)
}

fn read_bounded<T>(path: &Path, parse: impl FnOnce(&str) -> Result<T, Error>) -> Result<T, Error> {
    let found = fs::metadata(path).map_err(Error::file(path))?;
    if !found.is_file() || found.len() > MAX_FILE {
        return Err(within(path, Error::Invalid("it is no file of up to 64 MiB".to_owned())));
    }
    read(path, parse)
}

fn within(path: &Path, error: Error) -> Error {
    let text = format!("{}: {error}", path.display());
    if matches!(error, Error::Unsafe(_)) { Error::Unsafe(text) } else { Error::Invalid(text) }
}
