use std::fs;

use super::fixture::*;
use crate::owner::threshold::Ceremony;

#[test]
fn files_count_however_they_were_saved_named_or_ordered() {
    let mut world = World::new();
    let (folder, mailed) = (world.start_create(2, &ALL).unwrap(), world.home("mailed"));
    let hub = world.complete(&folder, &ALL).hub();
    fs::create_dir(&mailed).unwrap();
    fs::write(mailed.join("._ceremony.json"), [0, 5, 22, 7]).unwrap();
    fs::write(mailed.join("notes.json"), "{}").unwrap();
    let mut paths: Vec<_> =
        fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    for (at, path) in paths.iter().rev().enumerate() {
        let mut value = json(path);
        value.sort_all_objects();
        let text = format!("\u{feff}{value:#}\n").replace('\n', "\r\n");
        let name =
            if at == 0 { "ceremony.json".to_owned() } else { format!("file ({at}).JSON.txt") };
        fs::write(
            mailed.join(name),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
        )
        .unwrap();
        assert_eq!(Ceremony::open(&mailed).unwrap().hub(), hub.filter(|_| at + 1 == paths.len()));
    }
}

#[test]
fn files_count_after_mail_and_beside_side_files() {
    let mut world = World::new();
    let folder = world.start_create(2, &ALL).unwrap();
    let hub = world.complete(&folder, &ALL).hub();
    for entry in Vec::from_iter(fs::read_dir(&folder).unwrap()) {
        let path = entry.unwrap().path();
        let text = fs::read_to_string(&path).unwrap();
        let lines = text.lines().flat_map(|line| line.as_bytes().chunks(30));
        let quoted: Vec<_> = lines.flat_map(|line| [&b"> "[..], line, b"\r\n"].concat()).collect();
        fs::write(&path, [&b"Here it is:\r\n"[..], &quoted, b"-- \r\nAnn"].concat()).unwrap();
        for (end, contents) in [
            (":Zone.Identifier", "[ZoneTransfer]\r\nZoneId=3"),
            ("\u{f03a}Zone.Identifier", "[ZoneTransfer]\r\nZoneId=3"),
            (".part", &text[..text.len() / 2]),
        ] {
            fs::write(format!("{}{end}", path.display()), contents).unwrap();
        }
    }
    assert!(hub.is_some());
    assert_eq!(Ceremony::open(&folder).unwrap().hub(), hub);
}

#[test]
fn a_damaged_foreign_or_newer_file_is_named() {
    let mut world = World::new();
    let [folder, other] = [(); 2].map(|()| world.start_create(2, &ALL).unwrap());
    world.steps(&folder, &["ann"]);
    world.steps(&other, &["ben"]);
    let own = fs::read_to_string(folder.join("1-join-ann.json")).unwrap();
    for (text, cause) in [
        (own.lines().take(4).collect::<Vec<_>>().join("\n"), "line 4: the file is cut short"),
        ("rubbish".to_owned(), "line 1: it is not JSON"),
        (own.replace("message/1", "message/2"), "its format is"),
        (own.replace("\"ann\"", "\"dan\""), "\"dan\" has no part"),
        (
            fs::read_to_string(other.join("1-join-ben.json")).unwrap(),
            "it belongs to another ceremony",
        ),
    ] {
        fs::write(folder.join("extra.json"), text).unwrap();
        assert_fails(Ceremony::open(&folder), &format!("extra.json: {cause}"));
    }
    edit(&other.join("ceremony.json"), |charter| charter["id"] = "../../outside".into());
    assert_fails(world.step(&other, "ann"), "32 lower-case hex digits");
}

#[test]
fn a_bad_proposal_writes_nothing() {
    let mut world = World::new();
    for (threshold, devices, cause) in [
        (1, &ALL[..], "at least 2"),
        (4, &ALL, "takes 4 different devices"),
        (2, &["ann", "ben", "ann"], "ann is named twice"),
        (2, &["ann", "../ben"], "no device name"),
        (2, &["ann", ""], "no device name"),
    ] {
        assert_fails(world.start_create(threshold, devices), cause);
    }
    assert_fails(world.start_signing(world.claim(10), &ALL), "has no share");
    assert_eq!(fs::read_dir(world.home("")).unwrap().count(), 0);
}

#[test]
fn one_device_takes_one_seat() {
    let mut world = World::new();
    let (folder, ann) = (world.start_create(2, &ALL).unwrap(), world.device("ann"));
    let step = |name| ann.step(&folder, name, &mut Person::default(), START);
    assert_fails(step(None), "say which of ann, ben, cat");
    assert_fails(step(Some("dan")), "is not one of");
    step(Some("ann")).unwrap();
    assert_fails(step(Some("ben")), "this device is ann");
}
