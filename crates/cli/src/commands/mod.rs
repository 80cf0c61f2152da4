//! The commands, each with its arguments.

mod admin;
mod claims;
mod create;
mod delegate;
mod evidence;
pub mod help;
mod http_request;
mod hubs;
mod identity;
mod message;
mod offline;
mod passphrase;
mod passport;
mod peers;
mod publish;
mod records;
mod recover;
mod reference;
mod remove_key;
mod revoke;
mod status;
mod threshold;
mod trust;
mod witness;

use clap::{CommandFactory, Parser, Subcommand};

use crate::context::Context;
use crate::failure::Result;

/// Create a hub, sign and verify its messages, and take it back after a theft.
#[derive(Parser)]
#[command(name = "hubkey", version)]
pub struct CommandLine {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub context: Context,
}

#[derive(Subcommand)]
pub enum Command {
    /// Create a hub and its recovery code, and claim the server if one is named
    Create(create::Create),
    /// Bind an unclaimed server to the hub, and announce its endpoint
    Claim(delegate::Claim),
    /// Show a server's hub, key, witnesses and peers, and what needs attention
    Status,
    /// Extend the server's delegation or schedule, also after it has expired
    Renew(delegate::Renew),
    /// Give the server a new key, and retire the old one
    Rotate(delegate::Rotate),
    /// Announce a new endpoint or TLS pin
    Announce(delegate::Announce),
    /// End server keys. It needs no server
    Revoke(revoke::Revoke),
    /// After a theft: end every key so far, and move the hub to a new or reset server
    Recover(recover::Recover),
    /// End the hub for good, as the answer to a leaked recovery code
    Close(revoke::Close),
    /// Put the owner key on this device from its recovery code. No server key changes
    Restore(identity::Restore),
    /// Test your copy of the hub's recovery code. Nothing is kept
    Check(identity::CheckCode),
    /// Change the passphrase of the owner key, or of the share, on this device
    Passphrase(passphrase::OfHub),
    /// Test the recovery code, and then delete the owner key from this device
    RemoveKey(remove_key::RemoveKey),
    /// List, name, choose and forget the hubs on this device
    #[command(subcommand)]
    Hubs(hubs::Hubs),
    /// Sign a request file, on a machine that may be offline
    SignRequest(offline::SignRequest),
    /// Install a signed bundle on the hub's server, and send it to the witnesses and peers
    Apply(offline::Apply),
    /// Share the owner key between devices, and sign with any k of them
    #[command(subcommand)]
    Threshold(threshold::Threshold),
    /// Have the server sign a message, and print its proof
    Sign(message::Sign),
    /// Have the server judge a message
    Verify(message::Verify),
    /// Send the records in bundle files to servers
    Publish(publish::Publish),
    /// List the records that a DID has signed
    Chain(records::Chain),
    /// Show a hub's current endpoint, keys and DID document
    Resolve(records::Resolve),
    /// Print a bundle, record, proof or request file as JSON
    Inspect(records::Inspect),
    /// Print the DID of a recovery code, or of this device's hub
    Did(identity::ShowDid),
    /// Print a DID's fingerprint, to compare over the phone
    Fingerprint(identity::Fingerprint),
    /// Add, list and remove peers
    #[command(subcommand)]
    Peers(peers::Peers),
    /// Add, list and remove the servers that tell every verifier of a recovery
    #[command(subcommand)]
    Witness(witness::Witness),
    /// Passports and their claims about hubs
    #[command(subcommand)]
    Passport(passport::Passport),
    /// List a hub's confirmed owners
    Owners(passport::Owners),
    /// Link the hub to a website, an organisation or another hub
    #[command(subcommand)]
    Reference(reference::Reference),
    /// Review hubs, and decide whom the server trusts
    Trust(trust::Trust),
    /// Create, list and revoke the server's tokens
    #[command(subcommand)]
    Token(admin::Token),
    /// List what admins have done on the server, newest first
    Audit(admin::Audit),
    /// Print a shell's completion script
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

impl Command {
    pub async fn run(self, context: &Context) -> Result {
        match self {
            Self::Create(command) => command.run(context).await,
            Self::Claim(command) => command.run(context).await,
            Self::Status => status::run(context).await,
            Self::Renew(command) => command.run(context).await,
            Self::Rotate(command) => command.run(context).await,
            Self::Announce(command) => command.run(context).await,
            Self::Revoke(command) => command.run(context).await,
            Self::Recover(command) => command.run(context).await,
            Self::Close(command) => command.run(context).await,
            Self::Restore(command) => command.run(context),
            Self::Check(command) => command.run(context, &identity::hub_of_code(context)?),
            Self::Passphrase(command) => command.run(context),
            Self::RemoveKey(command) => command.run(context),
            Self::Hubs(command) => command.run(context),
            Self::SignRequest(command) => command.run(context),
            Self::Apply(command) => command.run(context).await,
            Self::Threshold(command) => command.run(context),
            Self::Sign(command) => command.run(context).await,
            Self::Verify(command) => command.run(context).await,
            Self::Publish(command) => command.run(context).await,
            Self::Chain(command) => command.run(context).await,
            Self::Resolve(command) => command.run(context).await,
            Self::Inspect(command) => command.run(),
            Self::Did(command) => command.run(context),
            Self::Fingerprint(command) => command.run(context),
            Self::Peers(command) => command.run(context).await,
            Self::Witness(command) => command.run(context).await,
            Self::Passport(command) => command.run(context).await,
            Self::Owners(command) => command.run(context).await,
            Self::Reference(command) => command.run(context).await,
            Self::Trust(command) => command.run(context).await,
            Self::Token(command) => command.run(context).await,
            Self::Audit(command) => command.run(context).await,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut CommandLine::command(), "hubkey", &mut script);
                crate::ui::output::raw(&String::from_utf8_lossy(&script))
            }
        }
    }
}

/// The DID that was typed, or that of this device's hub.
fn did_or_hub(context: &Context, did: Option<hubkey_sdk::Did>) -> Result<hubkey_sdk::Did> {
    did.map_or_else(|| Ok(context.hub()?.did()), Ok)
}
