use hubkey_e2e::{Owner, Server};
use hubkey_sdk::{Client, Did};

/// How the languages reach their `hubkeyd`.
#[derive(Clone, Copy, Debug)]
pub enum Transport {
    Plaintext,
    Tls,
}

impl Transport {
    pub fn server(self) -> Server {
        Server::start(match self {
            Self::Plaintext => &[],
            Self::Tls => &["--tls"],
        })
    }
}

/// A claimed server and its owner.
pub struct Hub {
    pub server: Server,
    pub signer: Client,
    pub owner: Owner,
    pub key: Did,
}

impl Hub {
    pub async fn start(transport: Transport) -> Self {
        let (server, owner) = (transport.server(), Owner::new());
        let key = owner.claim(&server).await;
        Self { signer: server.client("sign"), server, owner, key }
    }

    pub fn did(&self) -> Did {
        self.owner.did
    }
}
