//! Files as people keep and mail them.

use hubkey_e2e::{Server, repository, skip};

use crate::device::{Device, Ran};
use crate::prompts::restores_from_paste;

const RTF: &str = "this is RTF; save it as plain text";

/// Wrapped, quoted, and between a greeting and a signature.
fn mailed(text: &str) -> Vec<u8> {
    let lines = text.lines().flat_map(|line| line.as_bytes().chunks(60));
    let quoted: Vec<_> = lines.flat_map(|line| [&b"> "[..], line, b"\r\n"].concat()).collect();
    // The signature is in Latin-1.
    [&b"Hello,\r\n\r\n"[..], &quoted, b"\r\n-- \r\nZo\xeb, from a phone\r\n"].concat()
}

#[test]
fn mailed_requests_bundles_and_proofs_do_their_work() {
    let server = Server::start(&[]);
    let (device, hub) = Device::with_hub(&server);
    let mail = |name: &str| device.write(&format!("{name}.eml"), mailed(&device.read(name)));
    device.exits(0, "rotate --cutover 1h --request request");
    mail("request");
    assert_eq!(device.json("inspect request.eml")[0]["record"], "delegation");
    device.exits(0, "sign-request request.eml --out bundle --yes");
    mail("bundle");
    assert_eq!(device.json("inspect bundle.eml"), device.json("inspect bundle"));
    device.exits(0, "apply bundle.eml");
    device.write("proof", device.exits(0, "sign code --audience x --lifetime 1h").out);
    mail("proof");
    device.exits(0, "publish bundle.eml proof.eml");
    let verify = format!("verify code --audience x --from {hub} --proof-file");
    device.exits(0, &format!("{verify} proof.eml"));

    device.write("half", &device.read("proof")[..400]);
    let refused = device.exits(3, &format!("{verify} half"));
    assert!(refused.out == "MALFORMED\n" && refused.err.contains("line 1: the proof is cut short"));
    device.write("rich", "{\\rtf1\\ansi\n\\f0 correct horse}");
    for line in ["renew --passphrase-file rich", "status --token-file rich", "publish rich"] {
        assert!(device.exits(2, line).err.contains(RTF), "{line}");
    }
}

#[test]
fn the_shared_samples_give_their_results() {
    let folder = repository().join("../shared/inputs");
    let Ok(readme) = std::fs::read_to_string(folder.join("README.md")) else {
        return skip(&format!("there is no {}", folder.display()));
    };
    let dids = readme.split(['`', ' ']).filter(|word| word.starts_with("did:key:"));
    let [hub, misread, pasted] = Vec::from_iter(dids)[..] else { panic!("the README has changed") };
    let (server, device) = (Server::start(&[]), Device::new());
    std::os::unix::fs::symlink(&folder, device.path("in")).unwrap();
    device.exits(0, &format!("restore --hub {hub} --code-file in/reference-code.txt"));
    let at_server = format!("--server {}", server.invite());
    let mut count = 0;

    for entry in std::fs::read_dir(&folder).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        let file = format!("in/{name}");
        let code = |did: &str| device.run(&format!("did --code-file {file} --hub {did}"));
        let is_refused_as_rtf =
            |ran: &Ran| name.contains("rtf") && ran.code != 0 && ran.err.contains(RTF);
        match name.split('-').next().unwrap() {
            "README.md" | "reference" => continue,
            "code" if name == "code-misread-columns.txt" => {
                assert_eq!(code(misread).out.trim(), misread);
                assert!(
                    device.exits(6, &format!("did --code-file {file}")).err.contains("ambiguous")
                );
            }
            "code" => {
                let ran = code(hub);
                assert!(ran.out.trim() == hub || is_refused_as_rtf(&ran), "{name}: {}", ran.err);
                let ran = device.run(&format!("did --code-file {file}"));
                assert!(ran.out.trim() == hub || ran.code == 6, "{name}: {}", ran.out);
            }
            "paste" => restores_from_paste(pasted, &device.read(&file)),
            "pass" => {
                let ran = device.run(&format!("create --code-out new --passphrase-file {file}"));
                assert!(is_refused_as_rtf(&ran), "{name}: {}", ran.err);
            }
            _ if is_refused_as_rtf(&device.run(&format!("inspect {file}"))) => {}
            "bundle" => {
                let reference = device.json("inspect in/reference-bundle.json");
                assert_eq!(device.json(&format!("inspect {file}")), reference, "{name}");
                assert_eq!(device.json(&format!("publish {file} {at_server}"))["records"], 1);
            }
            "proof" => {
                let text = device.read(&file).replace("> ", "");
                let clean = text[text.find("hk1.").unwrap()..].split("\n\n").next().unwrap();
                device.write("clean", clean.split('"').next().unwrap().replace('\n', ""));
                assert_eq!(device.json(&format!("inspect {file}")), device.json("inspect clean"));
                let token = server.token_file("verify");
                let flags =
                    format!("--proof-file {file} {at_server} --token-file {}", token.display());
                // Its body is not among the samples.
                let verdict = device
                    .exits(3, &format!("verify passphrase --audience {hub} --from {hub} {flags}"));
                assert!(!["MALFORMED", "BAD_SIGNATURE"].contains(&verdict.out.trim()), "{name}");
            }
            "request" => {
                let clean = device.read(&file).replace("> ", "").replace('\n', "");
                device.write("clean", clean);
                // What a request gives depends on today's date, so it is compared with the clean one.
                let results = |file: &str, out: &str| {
                    let flags = format!("--yes --out {out} --code-file in/reference-code.txt");
                    let signed = device.run(&format!("sign-request {file} --home {out}.d {flags}"));
                    let shown = device.run(&format!("inspect {file}"));
                    assert_ne!(signed.code, 2, "{name}: {}", signed.err);
                    (signed.code, shown.code, shown.out.lines().count())
                };
                assert_eq!(results(&file, &name), results("clean", &format!("{name}.clean")));
            }
            _ => panic!("{name} is of no known kind"),
        }
        count += 1;
    }
    assert!(count > 30);
}
