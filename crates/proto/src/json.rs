//! The proto3 JSON form of any message in the contract.

use std::sync::LazyLock;

use prost::Name;
use prost_reflect::{DescriptorPool, DynamicMessage, MessageDescriptor};
use serde_json::{Error, Value};

static POOL: LazyLock<DescriptorPool> = LazyLock::new(|| {
    DescriptorPool::decode(crate::FILE_DESCRIPTOR_SET).expect("buf wrote the descriptors")
});

/// Converts a message to proto3 JSON.
///
/// # Panics
///
/// If `M` is not a message of `hubkey.v1`.
pub fn to_value<M: Name>(message: &M) -> Value {
    let mut dynamic = DynamicMessage::new(descriptor::<M>());
    dynamic.transcode_from(message).expect("a message fits its own descriptor");
    serde_json::to_value(&dynamic).expect("the contract uses no type that JSON cannot hold")
}

/// Reads a message from proto3 JSON, refusing unknown fields.
///
/// # Panics
///
/// If `M` is not a message of `hubkey.v1`.
pub fn from_value<M: Name + Default>(value: &Value) -> Result<M, Error> {
    let dynamic = DynamicMessage::deserialize(descriptor::<M>(), value)?;
    Ok(dynamic.transcode_to().expect("a message fits its own descriptor"))
}

fn descriptor<M: Name>() -> MessageDescriptor {
    POOL.get_message_by_name(&M::full_name()).expect("a message of hubkey.v1")
}
