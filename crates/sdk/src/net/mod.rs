//! Reaching a server: its address, the rule on what may be dialled, TLS, and pauses between tries.

mod address;
mod backoff;
mod channel;
mod proxy;
mod race;
mod reach;
mod tls;
mod transport;

pub use self::address::Address;
pub use self::backoff::Backoff;
pub(crate) use self::channel::Channel;
pub(crate) use self::proxy::Proxies;
pub use self::reach::Reach;
pub(crate) use self::tls::TlsFiles;
pub use self::tls::certificate_pin;
pub use self::transport::Advice;
pub(crate) use self::transport::Dialer;
