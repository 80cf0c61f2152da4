//! SQLite on a disk that fills up.

use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use hubkey_e2e::calls::{ACCEPT, assert_fails, sign};
use hubkey_e2e::{Server, skip};
use hubkey_sdk::Code;

use crate::ledger::Ledger;
use crate::probe::{METRICS, metric};

/// A small tmpfs in a mount namespace of its own, which ends when this process does.
struct SmallDisk {
    holder: Child,
    dir: tempfile::TempDir,
}

impl SmallDisk {
    fn mount() -> Option<Self> {
        let dir = tempfile::tempdir().unwrap();
        let script = r#"mount -t tmpfs -o size=16m tmpfs "$0" && echo && read -r _"#;
        let mut holder = Command::new("unshare");
        holder.args(["--map-root-user", "--mount", "sh", "-c", script]).arg(dir.path());
        let holder = holder.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
        let mut disk = Self { holder, dir };
        disk.holder.stdout.take()?.read_exact(&mut [0]).ok().map(|()| disk)
    }

    fn launcher(&self) -> Vec<String> {
        let target = format!("--target={}", self.holder.id());
        ["nsenter", &target, "--user", "--mount", "--preserve-credentials"].map(Into::into).into()
    }

    /// The file's path as seen from outside the namespace.
    fn file(&self, name: &str) -> PathBuf {
        format!("/proc/{}/root{}/{name}", self.holder.id(), self.dir.path().display()).into()
    }
}

impl Drop for SmallDisk {
    fn drop(&mut self) {
        self.holder.wait().unwrap();
    }
}

fn fill(file: &Path) {
    let mut file = std::fs::File::options().create(true).append(true).open(file).unwrap();
    let error = file.write_all(&vec![1; 17 << 20]).unwrap_err();
    assert_eq!(error.kind(), std::io::ErrorKind::StorageFull);
}

#[tokio::test]
async fn a_full_disk_gives_a_clear_error_and_loses_nothing_that_was_acknowledged() {
    let Some(disk) = SmallDisk::mount() else {
        return skip("a tmpfs cannot be mounted in a user namespace here");
    };
    let url = format!("--database-url=sqlite:{}/hubkey.db", disk.dir.path().display());
    let mut server = Server::stopped_on(None, &[&url, ACCEPT, METRICS]);
    server.launcher = disk.launcher();
    server.resume();
    let (ledger, admin) = (Ledger::open(&server).await, server.admin());
    let verify = async || ledger.verify(&admin, &ledger.messages(&admin).await?).await;
    ledger.publish(&admin).await.unwrap();
    verify().await.unwrap();

    for kill_while_full in [false, true] {
        // The log file may have room left from before, and a checkpoint may free more.
        let (mut tries, mut refusals) = (0..2000, 0);
        while refusals < 20 {
            tries.next().expect("the disk never fills");
            fill(&disk.file("ballast"));
            let outcomes = [ledger.publish(&admin).await, ledger.rotate(&admin).await];
            refusals = if outcomes.iter().all(Result::is_err) { refusals + 1 } else { 0 };
            for outcome in outcomes.into_iter().filter(Result::is_err) {
                assert_fails(outcome, Code::ResourceExhausted, "store is full");
            }
            // It may fit where nothing else does, and must then be remembered.
            drop(verify().await);
        }
        sign(&server).await.unwrap();
        assert!(metric(&server, r#"hubkey_store_errors_total{kind="full"}"#).await >= Some(40.0));

        if kill_while_full {
            server.kill();
        }
        std::fs::remove_file(disk.file("ballast")).unwrap();
        if kill_while_full {
            server.resume();
        }
        ledger.full_audit(&server).await;
        ledger.rotate(&server.admin()).await.unwrap();
    }
    assert!((1..10).contains(&server.log().matches("store is full").count()));
}
