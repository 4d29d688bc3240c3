// Build once, run `tsreorder record -o app.profile -- target/release/app`, and build again.
// When the profile has gone stale, the build fails and says so: remove it, and do the same again.
use std::{path::Path, process::Command};

/// For a shared library, "cdylib".
const TARGETS: &str = "bins";

fn main() {
    println!("cargo:rerun-if-changed=app.profile");
    if !Path::new("app.profile").exists() {
        return;
    }
    let output = Command::new("npx")
        .args(["--no", "tsreorder", "ldflags", "--linker", "bfd", "--profile", "app.profile"])
        .output()
        .expect("npx must be on PATH");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // rustc hides a linker's warnings, so only a gate can speak up.
    let gate = "-Wl,-plugin-opt,min_coverage=80";
    for flag in String::from_utf8_lossy(&output.stdout).split_whitespace().chain([gate]) {
        println!("cargo:rustc-link-arg-{TARGETS}={flag}");
    }
}
