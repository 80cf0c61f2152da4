//! The connection to a `hubkeyd`, and the calls that it takes.

mod environment;
mod expect;
mod hub;
mod rpc;
mod token;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use hubkey_core::{Chain, Did, Record, RecordId, Refusal, VerifiedMessage};
use sha2::{Digest, Sha256};
use tonic::{Code, Request, Response, Status};
use zeroize::Zeroizing;

pub use self::expect::Expect;
use self::token::{Token, TokenSource};
use crate::net::{Advice, Channel, Dialer, Proxies, TlsFiles};
use crate::proto::signing_service_client::SigningServiceClient;
use crate::proto::verification_service_client::VerificationServiceClient;
use crate::proto::{self, VerifyRequest, VerifyResponse, sign_request};
use crate::{Address, Error, Reach, VerifyError};

/// A server keeps far fewer records for one DID, so one that sends more pages is stalling.
const MAX_CHAIN_PAGES: usize = 500;

const MIN_CONNECT_TIMEOUT: Duration = Duration::from_secs(5);

/// A connection to a `hubkeyd`. It is cheap to clone. It repeats a call only when the server
/// has refused the token, and the token's file now holds another.
#[derive(Clone)]
pub struct Client {
    channel: Channel,
    address: Address,
    token: Option<Arc<Token>>,
    #[cfg(feature = "owner")]
    trusted_pins: Arc<[[u8; 32]]>,
    timeout: Duration,
}

/// Settings for a [`Client`].
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    pub(crate) address: Address,
    token: Option<TokenSource>,
    tls: TlsFiles,
    reach: Reach,
    proxies: Option<Proxies>,
    advice: Advice,
    timeout: Duration,
}

/// A signed message's proof, to send beside its body.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Signed {
    /// The `hk1.` text.
    pub proof: String,
    /// The message's ID.
    pub id: RecordId,
    /// The hub that speaks.
    pub hub: Did,
    /// When the message runs out, in Unix seconds.
    pub expires_at: i64,
}

impl Client {
    /// Starts the settings for a client of the server at `address`.
    pub fn builder(address: Address) -> ClientBuilder {
        ClientBuilder {
            address,
            token: None,
            tls: TlsFiles::default(),
            reach: Reach::Any,
            proxies: None,
            advice: Advice::GENERAL,
            timeout: Duration::from_secs(10),
        }
    }

    /// A client with default settings, from a URL or an invite. It connects on first use.
    ///
    /// # Panics
    ///
    /// Outside a Tokio runtime.
    pub fn new(address: &str, token: &str) -> Result<Self, Error> {
        Self::builder(address.parse()?).token(token).build()
    }

    /// The server that it talks to.
    pub fn address(&self) -> &Address {
        &self.address
    }

    /// Has the server sign `body` for `audience`, valid for 60 seconds. Only a digest is sent.
    pub async fn sign(&self, body: &[u8], audience: &str, purpose: &str) -> Result<Signed, Error> {
        self.sign_with(proto::SignRequest {
            content: Some(sign_request::Content::BodySha256(Sha256::digest(body).to_vec())),
            audience: audience.to_owned(),
            purpose: purpose.to_owned(),
            lifetime_seconds: 0,
        })
        .await
    }

    /// [`sign`](Self::sign), with every field of the request open to the caller.
    pub async fn sign_with(&self, request: proto::SignRequest) -> Result<Signed, Error> {
        let send =
            |channel, request| async { SigningServiceClient::new(channel).sign(request).await };
        let response = self.unary(request, send).await?;
        let bad = || Error::BadAnswer("the server's signature has a bad ID or DID".to_owned());
        Ok(Signed {
            id: RecordId::from_bytes(response.message_id.try_into().map_err(|_| bad())?),
            hub: response.hub_did.parse().map_err(|_| bad())?,
            proof: response.proof,
            expires_at: response.expires_at,
        })
    }

    /// Has the server judge a message. Only a digest of the body is sent.
    pub async fn verify(
        &self,
        proof: &str,
        body: &[u8],
        expect: &Expect,
    ) -> Result<VerifiedMessage, VerifyError> {
        self.verify_with(expect.request(proof, body)).await
    }

    /// [`verify`](Self::verify), with every field of the request open to the caller.
    pub async fn verify_with(
        &self,
        request: VerifyRequest,
    ) -> Result<VerifiedMessage, VerifyError> {
        let send = |channel, request| async {
            VerificationServiceClient::new(channel).verify(request).await
        };
        let response = self.unary(request, send).await?;
        Ok(verdict(response)??)
    }

    /// Has the server judge up to 1,000 messages, each made by [`Expect::request`].
    pub async fn verify_batch(
        &self,
        requests: Vec<VerifyRequest>,
    ) -> Result<Vec<Result<VerifiedMessage, Refusal>>, Error> {
        let count = requests.len();
        let send = |channel, request| async {
            let stub = VerificationServiceClient::new(channel);
            stub.max_decoding_message_size(rpc::MAX_RESPONSE).verify_batch(request).await
        };
        let responses = self.unary(proto::VerifyBatchRequest { requests }, send).await?.responses;
        if responses.len() != count {
            return Err(Error::BadAnswer(format!(
                "{} verdicts came for {count} messages",
                responses.len()
            )));
        }
        responses.into_iter().map(verdict).collect()
    }

    /// Fetches a DID's chain and checks every record, leaving out those that fail.
    /// A server can withhold records, but cannot forge one.
    pub async fn chain(&self, did: Did) -> Result<Chain, Error> {
        let mut chain = Chain::new(did);
        let mut page_token = String::new();
        for _ in 0..MAX_CHAIN_PAGES {
            let request =
                proto::GetChainRequest { did: did.to_string(), page_size: 200, page_token };
            let page = self.get_chain(request).await?;
            chain.extend(page.records.iter().filter_map(|envelope| Record::verify(envelope).ok()));
            if page.next_page_token.is_empty() {
                return Ok(chain);
            }
            page_token = page.next_page_token;
        }
        Err(Error::BadAnswer(format!("the server's chain of {did} does not end")))
    }

    /// The endpoint that the server gives for itself, with only a pin that this client has checked.
    /// Any other would break at a CA's next renewal, or is that of a server behind a proxy. Of another
    /// URL than the one it dials, the client knows nothing.
    #[cfg(feature = "owner")]
    #[doc(hidden)]
    pub fn as_checked(&self, offered: Address) -> Address {
        let is_trusted_directly = offered.pin().is_some_and(|pin| self.trusted_pins.contains(&pin));
        let is_dialled = offered.url() == self.address.url();
        if is_dialled && !is_trusted_directly { self.address.clone() } else { offered }
    }

    pub(crate) fn has_token(&self) -> bool {
        self.token.as_ref().is_some_and(|token| !token.is_empty())
    }

    pub(crate) fn without_token(&self) -> Self {
        Self { token: None, ..self.clone() }
    }

    /// [`call`](Self::call), telling the server the deadline too.
    async fn unary<M: Clone, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        message: M,
        send: impl Fn(Channel, Request<M>) -> F,
    ) -> Result<T, Error> {
        let send = move |channel, mut request: Request<M>| {
            request.set_timeout(self.timeout);
            send(channel, request)
        };
        self.call(message, send).await
    }

    /// Makes a call with the token, and a deadline that covers connecting and the response's body.
    async fn call<M: Clone, T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        message: M,
        send: impl Fn(Channel, Request<M>) -> F,
    ) -> Result<T, Error> {
        let send = move |message, authorization| {
            let mut request = Request::new(message);
            if let Some(value) = authorization {
                request.metadata_mut().insert("authorization", value);
            }
            send(self.channel.clone(), request)
        };
        let attempts = async move {
            let sent = self.token.as_ref().map(|token| token.header());
            let Some(token) = self.token.as_ref().filter(|token| token.has_file()) else {
                return send(message, sent).await;
            };
            // A server that refuses the token has done nothing, so no nonce is spent.
            let refusal = match send(message.clone(), sent.clone()).await {
                Err(status) if status.code() == Code::Unauthenticated => status,
                outcome => return outcome,
            };
            match token.reread().await {
                current if Some(&current) != sent.as_ref() => send(message, Some(current)).await,
                _ => Err(refusal),
            }
        };
        let late = |_| {
            let (url, limit) = (self.address.url(), humantime::format_duration(self.timeout));
            Status::deadline_exceeded(format!("{url} did not answer within {limit}"))
        };
        Ok(tokio::time::timeout(self.timeout, attempts).await.map_err(late)??.into_inner())
    }
}

fn verdict(response: VerifyResponse) -> Result<Result<VerifiedMessage, Refusal>, Error> {
    VerifiedMessage::from_response(response)
        .map_err(|error| Error::BadAnswer(format!("the server's verdict is malformed: {error}")))
}

impl ClientBuilder {
    /// What an error advises when the server's certificate is refused.
    #[doc(hidden)]
    pub fn advice(self, advice: Advice) -> Self {
        Self { advice, ..self }
    }

    /// Sends this bearer token with every call. Surrounding space is ignored.
    pub fn token(mut self, token: &str) -> Self {
        self.token = Some(TokenSource::Text(Zeroizing::new(token.trim().to_owned())));
        self
    }

    /// Sends the token that this file holds. When the server refuses it, the client reads the
    /// file again and, if the token has changed, repeats the call once.
    pub fn token_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.token = Some(TokenSource::File(path.into()));
        self
    }

    /// Trusts these CAs, or this server certificate, instead of the system's. A pin overrides both.
    pub fn ca_pem(mut self, pem: &[u8]) -> Self {
        self.tls.ca = Some(pem.to_vec());
        self
    }

    /// Presents a client certificate, for a server that asks for one.
    pub fn identity_pem(mut self, certificate: &[u8], key: &[u8]) -> Self {
        self.tls.identity = Some((certificate.to_vec(), Zeroizing::new(key.to_vec())));
        self
    }

    /// Limits the IP addresses that it dials. By default there is no limit.
    pub fn reach(mut self, reach: Reach) -> Self {
        self.reach = reach;
        self
    }

    /// Connects through the proxy in `HTTPS_PROXY`, unless `NO_PROXY` lists the host or it is
    /// loopback. The proxy resolves names, so [`reach`](Self::reach) then limits only literal addresses.
    pub fn proxy_from_environment(mut self) -> Self {
        self.proxies = Some(Proxies::from_environment());
        self
    }

    /// The deadline of each call; 10 seconds by default.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// Makes the client, which connects on first use.
    ///
    /// # Panics
    ///
    /// Outside a Tokio runtime.
    pub fn build(self) -> Result<Client, Error> {
        Ok(Client {
            token: self.token.as_ref().map(Token::load).transpose()?.map(Arc::new),
            channel: self.dialer()?.into_channel()?,
            #[cfg(feature = "owner")]
            trusted_pins: self.tls.trusted_pins().into(),
            address: self.address,
            timeout: self.timeout,
        })
    }

    pub(crate) fn dialer(&self) -> Result<Dialer, Error> {
        // Half the deadline, so that a caller hears why rather than only that time is up.
        let timeout = MIN_CONNECT_TIMEOUT.max(self.timeout / 2);
        Dialer::new(self.address.clone(), self.reach, &self.tls, self.proxies.clone(), timeout)
            .map(|dialer| dialer.advising(self.advice))
    }
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Client({})", self.address)
    }
}

impl fmt::Debug for ClientBuilder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ClientBuilder({})", self.address)
    }
}
