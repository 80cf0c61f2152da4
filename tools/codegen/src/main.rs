//! Turns a descriptor set from `buf build` into Rust. `scripts/generate` runs it.

use std::error::Error;

use prost::Message;
use prost_types::FileDescriptorSet;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [descriptors, out_dir] = arguments.as_slice() else {
        return Err("usage: hubkey-codegen DESCRIPTOR_SET OUT_DIR".into());
    };
    let descriptors = FileDescriptorSet::decode(std::fs::read(descriptors)?.as_slice())?;
    let mut config = prost_build::Config::new();
    config.enable_type_names();
    // These carry a secret, which must not reach a log through `Debug`.
    config.skip_debug([
        ".hubkey.v1.CreateTokenResponse",
        ".hubkey.v1.CreateTicketResponse",
        ".hubkey.v1.EnrolRequest",
    ]);
    tonic_prost_build::configure()
        .build_transport(false)
        .client_mod_attribute(".", r#"#[cfg(feature = "grpc")]"#)
        .server_mod_attribute(".", r#"#[cfg(feature = "grpc")]"#)
        .out_dir(out_dir)
        .compile_fds_with_config(descriptors, config)?;
    Ok(())
}
