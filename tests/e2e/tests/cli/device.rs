use std::path::PathBuf;
use std::process::{Command, Stdio};

use hubkey_e2e::{Server, binary};
use serde_json::Value;
use tempfile::TempDir;

/// A person's machine: a working folder with a `passphrase` file, and a home for `hubkey`.
pub struct Device(TempDir);

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Device {
    pub fn new() -> Self {
        let device = Self(TempDir::new().unwrap());
        device.write("passphrase", "correct horse\n");
        device
    }

    /// A device that has created a hub on `server`, with the code in the file `code`, and its DID.
    pub fn with_hub(server: &Server) -> (Self, String) {
        let device = Self::new();
        let created = device.json(&format!("create --code-out code {}", admin(server)));
        (device, created["did"].as_str().unwrap().to_owned())
    }

    /// A program that runs in the folder, with the binaries on its PATH.
    pub fn command(&self, program: &str) -> Command {
        let folder = binary("hubkey").parent().unwrap().display().to_string();
        let mut command = Command::new(program);
        command
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .env_clear()
            .env("PATH", format!("{folder}:{}", std::env::var("PATH").unwrap()))
            .env("HOME", self.0.path())
            .env("HUBKEY_PASSPHRASE_FILE", "passphrase")
            .env("HUBKEY_WORK_FACTOR", "10");
        command
    }

    /// Runs `hubkey` with the words of `line`.
    pub fn run(&self, line: &str) -> Ran {
        self.run_with(&[], line)
    }

    /// The same, with these variables set.
    pub fn run_with(&self, variables: &[(&str, String)], line: &str) -> Ran {
        let mut command = self.command("hubkey");
        command.envs(variables.iter().cloned()).args(line.split_whitespace());
        let output = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran {
            code: output.status.code().unwrap(),
            out: text(output.stdout),
            err: text(output.stderr),
        }
    }

    #[track_caller]
    pub fn exits(&self, code: i32, line: &str) -> Ran {
        let ran = self.run(line);
        assert_eq!(ran.code, code, "hubkey {line}\n{}{}", ran.out, ran.err);
        ran
    }

    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.exits(0, &format!("{line} --json")).out).unwrap()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }
}

/// The options that `hubkeyd` tells its owner to type.
pub fn admin(server: &Server) -> String {
    format!("--server {} --token-file {}", server.invite(), server.token_file("admin").display())
}
