use hubkey_e2e::repository;

use crate::device::Device;

#[test]
fn the_recovery_drill_passes_outside_the_checkout() {
    let device = Device::new();
    std::fs::copy(repository().join("examples/recovery-drill.sh"), device.path("drill.sh"))
        .unwrap();
    let output = device.command("bash").arg("drill.sh").output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success() && out.ends_with("The drill passed\n"), "{out}\n{err}");
}
