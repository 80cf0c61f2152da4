//! A real Envoy on loopback, which runs one of the files in `deploy/`.

use std::fs::File;
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::{Server, eventually, free_port, repository, skip};

/// One of the files, in which only the ports have changed so far.
#[derive(Clone)]
#[must_use]
pub struct EnvoyFile {
    pub text: String,
    pub token: String,
    /// The port that the text has Envoy listen on, which each start replaces.
    listens: &'static str,
}

/// Dropping it kills the process.
pub struct Envoy {
    pub port: u16,
    process: Child,
    home: TempDir,
}

impl EnvoyFile {
    pub fn incoming(hubkeyd: &Server, service: u16) -> Self {
        Self::read("incoming", "7430", hubkeyd, "verify").port(8080, service)
    }

    pub fn outgoing(hubkeyd: &Server, receiver: u16) -> Self {
        Self::read("outgoing", "7431", hubkeyd, "sign").port(7430, receiver)
    }

    fn read(direction: &str, listens: &'static str, hubkeyd: &Server, role: &str) -> Self {
        let path = repository().join(format!("deploy/envoy-{direction}.yml"));
        let text = std::fs::read_to_string(path).unwrap();
        Self { text, token: hubkeyd.token(role), listens }.port(7420, hubkeyd.port())
    }

    fn port(self, old: u16, new: u16) -> Self {
        self.edit(&format!("port_value: {old}}}"), &format!("port_value: {new}}}"))
    }

    /// Replaces text that must be there.
    pub fn edit(mut self, old: &str, new: &str) -> Self {
        assert!(self.text.contains(old), "the file has no {old:?}");
        self.text = self.text.replace(old, new);
        self
    }

    /// Replaces the text from `first` up to, but without, `next`.
    pub fn edit_span(mut self, first: &str, next: &str, new: &str) -> Self {
        let start = self.text.find(first).unwrap();
        self.text.replace_range(start..start + self.text[start..].find(next).unwrap(), new);
        self
    }

    /// Adds lines after the one that holds `anchor`, as deep as `anchor` is.
    pub fn add_after(mut self, anchor: &str, lines: &str) -> Self {
        let start = self.text.find(anchor).unwrap_or_else(|| panic!("the file has no {anchor:?}"));
        let depth = start - self.text[..start].rfind('\n').unwrap() - 1;
        let end = start + self.text[start..].find('\n').unwrap();
        let lines = lines.lines().map(|line| format!("\n{:depth$}{line}", ""));
        self.text.insert_str(end, &String::from_iter(lines));
        self
    }

    /// Gives all incoming routes these `CheckSettings`, as the inside of a YAML map.
    pub fn check_settings(self, settings: &str) -> Self {
        let kind =
            "type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute";
        let config = format!("{{hubkey: {{'@type': {kind}, check_settings: {{{settings}}}}}}}");
        self.add_after("domains:", &format!("typed_per_filter_config: {config}"))
    }

    pub fn extensions(self, extensions: &str) -> Self {
        self.check_settings(&format!("context_extensions: {{{extensions}}}"))
    }

    /// `None`, after saying that the test is skipped, unless `scripts/with-envoy` runs it.
    pub async fn start(self) -> Option<Envoy> {
        let Some(program) = std::env::var_os("ENVOY_BIN") else {
            skip("ENVOY_BIN is not set; see scripts/with-envoy");
            return None;
        };
        let (home, port, old) = (TempDir::new().unwrap(), free_port(), self.listens);
        let text = self.text.replace(&format!(" {old}}}"), &format!(" {port}}}"));
        let text = text.replace(&format!(":{old}\""), &format!(":{port}\""));
        std::fs::write(home.path().join("envoy.yml"), text).unwrap();
        let mut command = Command::new(program);
        command.args(["-c", "envoy.yml", "--disable-hot-restart", "--concurrency", "1"]);
        command.args(["--log-level", "warn"]).current_dir(&home).env("HUBKEY_TOKEN", self.token);
        command.stdin(Stdio::null()).stderr(File::create(home.path().join("log")).unwrap());
        let mut envoy = Envoy { port, process: command.spawn().unwrap(), home };
        eventually("Envoy listens", async || {
            assert!(envoy.process.try_wait().unwrap().is_none(), "{}", envoy.log());
            TcpStream::connect(("127.0.0.1", port)).is_ok()
        })
        .await;
        Some(envoy)
    }
}

impl Envoy {
    pub fn url(&self, target: &str) -> String {
        format!("http://127.0.0.1:{}{target}", self.port)
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(self.home.path().join("log")).unwrap()
    }
}

impl Drop for Envoy {
    fn drop(&mut self) {
        drop((self.process.kill(), self.process.wait()));
    }
}
