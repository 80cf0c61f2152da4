//! A real nginx on loopback.

use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::server::free_port;
use crate::{eventually, skip};

/// Dropping it kills the process.
pub struct Nginx {
    pub port: u16,
    process: Child,
    _home: TempDir,
}

impl Nginx {
    /// `server` makes the inside of a `server` block from the port to listen on. All else is nginx's
    /// default. `None`, after saying that the test is skipped, if nginx is not installed.
    pub async fn start(server: impl FnOnce(u16) -> String) -> Option<Self> {
        let (home, port) = (TempDir::new().unwrap(), free_port());
        let folders = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"];
        let folders = folders.map(|name| format!("{name}_temp_path {name};")).concat();
        let configuration = format!(
            "daemon off; master_process off; pid nginx.pid; events {{}} \
             http {{ access_log off; {folders} server {{ {} }} }}",
            server(port)
        );
        std::fs::write(home.path().join("nginx.conf"), configuration).unwrap();
        let spawn = |program| {
            let mut command = Command::new(program);
            command.args(["-e", "error.log", "-c", "nginx.conf", "-p"]).arg(home.path());
            command.stdin(Stdio::null()).spawn().ok()
        };
        let Some(process) = ["nginx", "/usr/sbin/nginx"].into_iter().find_map(spawn) else {
            skip("nginx is not installed");
            return None;
        };
        let nginx = Self { port, process, _home: home };
        eventually("nginx listens", async || TcpStream::connect(("127.0.0.1", port)).is_ok()).await;
        Some(nginx)
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        drop((self.process.kill(), self.process.wait()));
    }
}
