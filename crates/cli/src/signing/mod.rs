//! The one path of everything that is signed: gather, plan, sign, save, apply.

pub mod ceremony;
pub mod keys;
mod options;
mod report;
pub mod schedule;
pub mod session;
mod signer;
mod tickets;
mod told;

pub use self::options::{OldPin, Signing, Sources};
pub use self::report::{Report, deliveries, warn_if_not_witnessed};
pub use self::schedule::Grant;
pub use self::session::{Need, Session};
pub use self::signer::{Damage, Signer};
pub use self::tickets::{Tickets, read_ticket};
pub use self::told::{is_long_retired, untold_recovery};
