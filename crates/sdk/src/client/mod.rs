//! The connection to a `hubkeyd`, and the calls that it takes.

mod hub;
mod rpc;

use std::fmt;
use std::time::Duration;

use hubkey_core::{Chain, Did, Record, RecordId, Refusal, VerifiedMessage};
use sha2::{Digest, Sha256};
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Channel;
use tonic::{Request, Response, Status};
use zeroize::Zeroizing;

use crate::net::{Dialer, TlsFiles};
use crate::proto::signing_service_client::SigningServiceClient;
use crate::proto::verification_service_client::VerificationServiceClient;
use crate::proto::{self, VerifyRequest, VerifyResponse, sign_request, verify_request};
use crate::{Address, Error, Reach, VerifyError};

/// A server keeps far fewer records for one DID, so one that sends more pages is stalling.
const MAX_CHAIN_PAGES: usize = 500;

/// A connection to a `hubkeyd`. It is cheap to clone, and never repeats a call.
#[derive(Clone)]
pub struct Client {
    pub(crate) channel: Channel,
    address: Address,
    authorization: Option<AsciiMetadataValue>,
    timeout: Duration,
}

/// Settings for a [`Client`].
#[derive(Clone)]
#[must_use]
pub struct ClientBuilder {
    pub(crate) address: Address,
    token: Option<Zeroizing<String>>,
    tls: TlsFiles,
    reach: Reach,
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

/// What a receiver requires of a message, beyond a valid proof.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Expect(VerifyRequest);

impl Client {
    /// Starts the settings for a client of the server at `address`.
    pub fn builder(address: Address) -> ClientBuilder {
        ClientBuilder {
            address,
            token: None,
            tls: TlsFiles::default(),
            reach: Reach::Any,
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
        let mut stub = SigningServiceClient::new(self.channel.clone());
        let response = self.finish(stub.sign(self.unary(request))).await?;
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
        let mut stub = VerificationServiceClient::new(self.channel.clone());
        let response = self.finish(stub.verify(self.unary(request))).await?;
        Ok(verdict(response)??)
    }

    /// Has the server judge up to 1,000 messages, each made by [`Expect::request`].
    pub async fn verify_batch(
        &self,
        requests: Vec<VerifyRequest>,
    ) -> Result<Vec<Result<VerifiedMessage, Refusal>>, Error> {
        let count = requests.len();
        let mut stub = VerificationServiceClient::new(self.channel.clone())
            .max_decoding_message_size(rpc::MAX_RESPONSE);
        let request = self.unary(proto::VerifyBatchRequest { requests });
        let responses = self.finish(stub.verify_batch(request)).await?.responses;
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

    pub(crate) fn without_token(&self) -> Self {
        Self { authorization: None, ..self.clone() }
    }

    /// A request with the token and no deadline, for a stream.
    pub(crate) fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Some(value) = &self.authorization {
            request.metadata_mut().insert("authorization", value.clone());
        }
        request
    }

    pub(crate) fn unary<T>(&self, message: T) -> Request<T> {
        let mut request = self.request(message);
        request.set_timeout(self.timeout);
        request
    }

    /// Awaits a call, with a deadline that covers connecting and the response's body.
    pub(crate) async fn finish<T>(
        &self,
        call: impl Future<Output = Result<Response<T>, Status>>,
    ) -> Result<T, Error> {
        let late = |_| {
            let (url, limit) = (self.address.url(), humantime::format_duration(self.timeout));
            Status::deadline_exceeded(format!("{url} did not answer within {limit}"))
        };
        Ok(tokio::time::timeout(self.timeout, call).await.map_err(late)??.into_inner())
    }
}

fn verdict(response: VerifyResponse) -> Result<Result<VerifiedMessage, Refusal>, Error> {
    VerifiedMessage::from_response(response)
        .map_err(|error| Error::BadAnswer(format!("the server's verdict is malformed: {error}")))
}

impl ClientBuilder {
    /// Sends this bearer token with every call. Surrounding space is ignored.
    pub fn token(mut self, token: &str) -> Self {
        self.token = Some(Zeroizing::new(format!("Bearer {}", token.trim())));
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
        let authorization = self.token.as_ref().map(|token| {
            let mut value = AsciiMetadataValue::try_from(token.as_str())
                .ok()
                .filter(|_| token.is_ascii())
                .ok_or_else(|| {
                    Error::Invalid("the token holds characters that no token has".to_owned())
                })?;
            value.set_sensitive(true);
            Ok::<_, Error>(value)
        });
        Ok(Client {
            authorization: authorization.transpose()?,
            channel: self.dialer()?.into_channel()?,
            address: self.address,
            timeout: self.timeout,
        })
    }

    pub(crate) fn dialer(&self) -> Result<Dialer, Error> {
        Dialer::new(self.address.clone(), self.reach, &self.tls)
    }
}

impl Expect {
    /// A message for the verifier's own audience, with an empty purpose, from any trusted hub.
    pub fn new() -> Self {
        Self::default()
    }

    /// The message must be for this audience.
    pub fn audience(mut self, audience: impl Into<String>) -> Self {
        self.0.audience = audience.into();
        self
    }

    /// The message must have exactly this purpose.
    pub fn purpose(mut self, purpose: impl Into<String>) -> Self {
        self.0.purpose = purpose.into();
        self
    }

    /// The message must be from this hub, which is thereby trusted for this call.
    pub fn hub(mut self, hub: Did) -> Self {
        self.0.expected_hub = hub.to_string();
        self
    }

    /// The delegation must grant this privilege too.
    pub fn privilege(mut self, privilege: impl Into<String>) -> Self {
        self.0.required_privileges.push(privilege.into());
        self
    }

    /// This Passport must be a confirmed owner of the hub, which is thereby trusted for this call.
    pub fn owner(mut self, passport: Did) -> Self {
        self.0.owner_passport = passport.to_string();
        self
    }

    /// Judges a stored message at the Unix time when it arrived, with no replay check.
    pub fn received_at(mut self, time: i64) -> Self {
        self.0.received_at = time;
        self
    }

    /// Neither looks up nor spends the nonce, so that a replay is accepted.
    pub fn skip_replay_check(mut self) -> Self {
        self.0.skip_replay_check = true;
        self
    }

    /// The request that asks this of one message. It holds the body's digest, not the body.
    pub fn request(&self, proof: &str, body: &[u8]) -> VerifyRequest {
        VerifyRequest {
            proof: proof.to_owned(),
            content: Some(verify_request::Content::BodySha256(Sha256::digest(body).to_vec())),
            ..self.0.clone()
        }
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
