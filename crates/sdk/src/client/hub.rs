//! Connecting to a hub by its DID.

use hubkey_core::{Chain, Did, Endpoint, Record, SERVE_HUB, ServeProof, Statement};

use crate::proto::{GetIdentityRequest, GetIdentityResponse, ResolveRequest};
use crate::{Address, Client, ClientBuilder, Error, Reach, support};

impl Client {
    /// Looks a hub up on this server, and connects to it at its announced endpoint.
    ///
    /// The endpoint must use TLS, be in public [`Reach`], present the announced pin (or, without
    /// one, a certificate from a public CA), and answer a fresh challenge with a key that holds
    /// `serve-hub`. The client that comes back stays bound to that certificate's key.
    ///
    /// `configure` can add a token, or change the reach or the CAs. The token is sent only to a
    /// server that has passed the checks.
    pub async fn connect_to_hub(
        &self,
        hub: Did,
        configure: impl Fn(ClientBuilder) -> ClientBuilder,
    ) -> Result<Client, Error> {
        if self.resolve(ResolveRequest { did: hub.to_string() }).await?.stale {
            let url = self.address().url();
            return Err(Error::BadAnswer(format!("{url} may lack a revocation for {hub}")));
        }
        let chain = self.chain(hub).await?;
        let mut failure = Error::BadAnswer(format!("no current announcement of {hub} is known"));
        for endpoint in chain.announcement().map_or(&[][..], |announcement| &announcement.endpoints)
        {
            match connect(&chain, endpoint, &configure).await {
                Ok(client) => return Ok(client),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}

async fn connect(
    chain: &Chain,
    endpoint: &Endpoint,
    configure: &impl Fn(ClientBuilder) -> ClientBuilder,
) -> Result<Client, Error> {
    let mut builder = configure(Client::builder(endpoint.try_into()?).reach(Reach::Public));
    let pin = builder.dialer()?.presented_pin().await?;
    builder.address = builder.address.with_pin(pin)?;
    let client = builder.build()?;

    let mut challenge = [0; 32];
    getrandom::fill(&mut challenge)
        .map_err(|error| Error::Invalid(format!("no randomness: {error}")))?;
    let request = GetIdentityRequest { challenge: challenge.to_vec() };
    let identity = client.without_token().get_identity(request).await?;
    let now = support::now();
    check_identity(chain, client.address(), challenge, identity, now).map_err(|why| {
        Error::BadAnswer(format!(
            "{} did not prove that it serves {}: {why}",
            client.address().url(),
            chain.did()
        ))
    })?;
    Ok(client)
}

fn check_identity(
    chain: &Chain,
    address: &Address,
    challenge: [u8; 32],
    identity: GetIdentityResponse,
    now: i64,
) -> Result<(), Box<dyn std::error::Error>> {
    let proof = ServeProof::verify(&identity.serve_proof.ok_or("it sent no proof")?)?;
    let record = Record::verify(&identity.delegation.ok_or("it sent no delegation")?)?;
    let Statement::Delegation(delegation) = record.statement() else {
        return Err("it sent another record in place of its delegation".into());
    };
    if (proof.hub, delegation.hub, delegation.key) != (chain.did(), chain.did(), proof.key) {
        return Err("its proof or delegation is for another hub or key".into());
    }
    if proof.challenge != challenge {
        return Err("it answered another challenge".into());
    }
    if Address::try_from(&proof.endpoint)? != *address {
        return Err("its proof names another URL or certificate, so it may be relayed".into());
    }
    chain.standing().check_delegation(delegation, now)?;
    if !delegation.grants(SERVE_HUB) {
        return Err("its key lacks the privilege serve-hub".into());
    }
    Ok(())
}
