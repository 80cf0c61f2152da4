//! What the middleware knows of each method from its path alone.

use std::collections::HashMap;
use std::sync::LazyLock;

use prost_reflect::{DescriptorPool, MessageDescriptor};

pub struct MethodFacts {
    pub request: MessageDescriptor,
    pub access: Access,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// The handler checks the role.
    Token,
    /// Open to anyone, and changes nothing.
    Read,
    /// `PollChains`, which has memory of its own.
    Poll,
    /// Open to anyone, with memory of its own, so that no reader keeps a revocation out.
    Write,
    /// Health and reflection, whose streams may stay open for good and hold up no shutdown.
    Standard,
}

/// `None` for health, reflection and unknown methods.
pub fn facts(path: &str) -> Option<&'static MethodFacts> {
    static ALL: LazyLock<HashMap<String, MethodFacts>> = LazyLock::new(|| {
        let mut contract = DescriptorPool::new();
        for descriptors in [hubkey_proto::FILE_DESCRIPTOR_SET, super::envoy::FILE_DESCRIPTOR_SET] {
            contract.decode_file_descriptor_set(descriptors).expect("the descriptors are valid");
        }
        let mut all = HashMap::new();
        for service in contract.services() {
            for method in service.methods() {
                let facts = MethodFacts { request: method.input(), access: access(method.name()) };
                all.insert(format!("/{}/{}", service.full_name(), method.name()), facts);
            }
        }
        all
    });
    ALL.get(path)
}

fn access(method: &str) -> Access {
    match method {
        "Publish" | "Enrol" | "PutSchedule" => Access::Write,
        "PollChains" => Access::Poll,
        "GetChain" | "Resolve" | "Watch" | "GetIdentity" | "ListCertificates" | "GetRevocation"
        | "GetProfile" | "GetOwners" | "GetSchedule" => Access::Read,
        _ => Access::Token,
    }
}
