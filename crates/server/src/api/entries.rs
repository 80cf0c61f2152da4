//! Counting a request's entries before it is decoded. An empty entry is 2 bytes on the wire and up
//! to 200 in memory, so a request's size does not bound what decoding it would take.

use prost::encoding::{WireType, decode_key, decode_varint};
use prost_reflect::MessageDescriptor;

use crate::error::{Fault, Result};
use crate::limits::MAX_BATCH;

/// In all of a request's lists together: a full batch, each entry with a full list of its own.
const MAX_ENTRIES: usize = 40 * MAX_BATCH;

/// Bytes before each gRPC message: a flag for compression, and the length.
pub const PREFIX: usize = 5;

/// No smaller body can hold too many.
pub const WORTH_COUNTING: usize = 2 * MAX_ENTRIES;

/// The length that the first message in a body announces.
pub fn announced_length(body: &[u8]) -> Option<usize> {
    let [_, length @ ..] = *body.first_chunk::<PREFIX>()?;
    Some(u32::from_be_bytes(length) as usize)
}

/// Leaves whatever it cannot read for the decoder to refuse.
pub fn check(mut body: &[u8], message: &MessageDescriptor) -> Result<()> {
    let mut room = MAX_ENTRIES;
    while let Some(length) = announced_length(body) {
        let Some((bytes, rest)) = body[PREFIX..].split_at_checked(length) else { break };
        count(bytes, message, &mut room)?;
        body = rest;
    }
    Ok(())
}

/// No request's type contains itself, so the depth is the contract's.
fn count(mut bytes: &[u8], message: &MessageDescriptor, room: &mut usize) -> Result<()> {
    while let Ok((number, wire_type)) = decode_key(&mut bytes) {
        let length = match wire_type {
            WireType::Varint => decode_varint(&mut bytes).map(|_| 0),
            WireType::LengthDelimited => decode_varint(&mut bytes),
            WireType::ThirtyTwoBit => Ok(4),
            WireType::SixtyFourBit => Ok(8),
            // The decoder skips an unknown group, and reads on.
            WireType::StartGroup | WireType::EndGroup => Ok(0),
        };
        let length = length.ok().and_then(|length| usize::try_from(length).ok());
        let Some((value, rest)) = length.and_then(|it| bytes.split_at_checked(it)) else { break };
        bytes = rest;
        let Some(field) = message.get_field(number) else { continue };
        if field.is_list() {
            *room = room.checked_sub(1).ok_or_else(|| {
                Fault::invalid(field.name(), "has far more entries than any call takes")
            })?;
        }
        if let Some(inner) = field.kind().as_message() {
            count(value, inner, room)?;
        }
    }
    Ok(())
}
