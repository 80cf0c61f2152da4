//! An admin's list of peers.

use hubkey_sdk::Address;

use crate::error::{Fault, Precondition, Result};
pub use crate::relay::list;
use crate::state::App;
use crate::store::WritePriority;

const MAX_PEERS: usize = 256;

pub async fn add(app: &App, actor: &str, address: &Address) -> Result<()> {
    if address.url() == app.public_url.url() {
        return Err(Fault::invalid("endpoint", "is this server itself"));
    }
    if !app.config.peers.contains(address) {
        check_no_flag_names(app, &address.url())?;
    }
    let mut writer = app.write(WritePriority::Urgent).await?;
    writer.save_peer(address).await?;
    if writer.peers().await?.len() > MAX_PEERS {
        return Err(Fault::Limit(format!("there are already {MAX_PEERS} peers; remove one first")));
    }
    writer.audit(actor, "peer.add", &address.to_string()).await?;
    writer.commit().await.map(drop)
}

pub async fn remove(app: &App, actor: &str, url: &str) -> Result<()> {
    check_no_flag_names(app, url)?;
    let mut writer = app.write(WritePriority::Urgent).await?;
    if !writer.delete_peer(url).await? {
        return Err(Fault::NotFound(format!("{url} is not a peer")));
    }
    writer.audit(actor, "peer.remove", url).await?;
    writer.commit().await.map(drop)
}

fn check_no_flag_names(app: &App, url: &str) -> Result<()> {
    if app.config.peers.iter().any(|peer| peer.url() == url) {
        let problem = format!("{url} is given by --peer; change the flag and restart the server");
        return Err(Fault::Precondition(Precondition::Other, problem));
    }
    Ok(())
}
