//! Turns a descriptor set from `buf build` into Rust. `scripts/generate` runs it.

use std::error::Error;

use prost::Message;
use prost_types::FileDescriptorSet;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let (descriptors, out_dir, is_server_only) = match arguments.as_slice() {
        [descriptors, out_dir] => (descriptors, out_dir, false),
        [descriptors, out_dir, flag] if flag == "--server-only" => (descriptors, out_dir, true),
        _ => return Err("usage: hubkey-codegen DESCRIPTOR_SET OUT_DIR [--server-only]".into()),
    };
    let descriptors = FileDescriptorSet::decode(std::fs::read(descriptors)?.as_slice())?;
    let builder = tonic_prost_build::configure().build_transport(false).out_dir(out_dir);
    if is_server_only {
        return Ok(builder.build_client(false).compile_fds(descriptors)?);
    }
    let mut config = prost_build::Config::new();
    config.enable_type_names();
    // These carry a secret, which must not reach a log through `Debug`.
    config.skip_debug([
        ".hubkey.v1.CreateTokenResponse",
        ".hubkey.v1.CreateTicketResponse",
        ".hubkey.v1.EnrolRequest",
    ]);
    builder
        .client_mod_attribute(".", r#"#[cfg(feature = "grpc")]"#)
        .server_mod_attribute(".", r#"#[cfg(feature = "grpc")]"#)
        .compile_fds_with_config(descriptors, config)?;
    Ok(())
}
