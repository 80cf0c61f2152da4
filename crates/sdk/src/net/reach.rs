//! Which IP addresses a URL from someone else may lead to.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

/// The addresses that a client may dial. The rule applies on every connection, after name
/// resolution, so that DNS cannot steer round it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reach {
    /// The public internet: no loopback, private, link-local or other special address.
    #[default]
    Public,
    /// Any address.
    Any,
}

impl Reach {
    /// Whether the rule lets a client dial this address.
    pub fn allows(self, ip: IpAddr) -> bool {
        match (self, ip.to_canonical()) {
            (Self::Any, _) => true,
            (Self::Public, IpAddr::V4(ip)) => is_public_v4(ip),
            (Self::Public, IpAddr::V6(ip)) => is_public_v6(ip),
        }
    }
}

fn is_public_v4(ip: Ipv4Addr) -> bool {
    let special = matches!(
        ip.octets(),
        [0, ..] // this network
            | [100, 64..=127, ..] // carrier-grade NAT
            | [192, 0, 0, _] // protocol assignments
            | [198, 18..=19, ..] // benchmarking
            | [224..=255, ..] // multicast, reserved and broadcast
    );
    !(special || ip.is_loopback() || ip.is_private() || ip.is_link_local() || ip.is_documentation())
}

fn is_public_v6(ip: Ipv6Addr) -> bool {
    let embedded =
        |high: u16, low: u16| is_public_v4((u32::from(high) << 16 | u32::from(low)).into());
    match ip.segments() {
        // NAT64 and 6to4 lead to the IPv4 address that they hold.
        [0x64, 0xff9b, 0, 0, 0, 0, high, low] | [0x2002, high, low, ..] => embedded(high, low),
        // Teredo and other protocol assignments, and documentation.
        [0x2001, 0..=0x1ff | 0xdb8, ..] | [0x3fff, 0..=0xfff, ..] => false,
        [first, ..] => (0x2000..0x4000).contains(&first),
    }
}

#[cfg(test)]
mod tests {
    use super::Reach;

    #[test]
    fn only_public_addresses_are_in_public_reach() {
        let inside = "127.0.0.1 127.9.9.9 0.0.0.0 10.1.2.3 172.16.0.1 172.31.255.255 192.168.0.1 \
            169.254.0.1 100.64.0.1 192.0.0.8 198.19.0.1 192.0.2.1 224.0.0.1 255.255.255.255 :: ::1 \
            ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 fe80::1 fc00::1 fd12::1 fec0::1 ff02::1 \
            64:ff9b::a00:1 64:ff9b:1::1 2002:7f00:1:: 2001::1 2001:db8::1";
        for ip in inside.split_whitespace() {
            assert!(!Reach::Public.allows(ip.parse().unwrap()), "{ip}");
            assert!(Reach::Any.allows(ip.parse().unwrap()), "{ip}");
        }
        let outside =
            "11.0.0.1 172.15.255.255 172.32.0.0 100.128.0.1 ::ffff:11.0.0.1 2a00::1 64:ff9b::b00:1";
        for ip in outside.split_whitespace() {
            assert!(Reach::Public.allows(ip.parse().unwrap()), "{ip}");
        }
    }
}
