//! The one path of everything that is signed: gather, plan, sign, save, apply.

pub mod keys;
mod options;
mod report;
pub mod session;
mod signer;

pub use self::options::{Signing, Sources};
pub use self::report::{Report, deliveries};
pub use self::session::{Need, Session};
pub use self::signer::{Damage, Signer};
