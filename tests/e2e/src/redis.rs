use std::io::{BufRead, BufReader};
use std::net::TcpListener;
use std::process::{Child, Command, Stdio};

/// A throwaway Redis on loopback, which keeps nothing on disk. Dropping it ends the process.
pub struct Redis {
    child: Child,
    port: u16,
}

impl Redis {
    pub fn start() -> Self {
        // Another test may take the port between its release here and Redis's start.
        let free_port = || TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        (0..10).find_map(|_| Self::start_on(free_port())).expect("Redis does not start")
    }

    fn start_on(port: u16) -> Option<Self> {
        let child = Command::new("redis-server")
            .args(["--bind", "127.0.0.1", "--port", &port.to_string(), "--save", ""])
            .current_dir(std::env::temp_dir())
            .args(["--dbfilename", &format!("hubkey-{}.rdb", u64::from_le_bytes(crate::random()))])
            .stdout(Stdio::piped())
            .spawn()
            .expect("there is no redis-server on the PATH; use scripts/with-package redis-server");
        let mut redis = Self { child, port };
        let mut log = BufReader::new(redis.child.stdout.as_mut()?).lines().map_while(Result::ok);
        log.any(|line| line.contains("Ready to accept connections")).then_some(redis)
    }

    pub fn url(&self) -> String {
        format!("redis://127.0.0.1:{}", self.port)
    }
}

impl Drop for Redis {
    fn drop(&mut self) {
        drop(self.child.kill());
        drop(self.child.wait());
    }
}
