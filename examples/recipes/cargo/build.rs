// Build once, run `tsreorder record -o app.profile -- target/release/app`, and build again.
use std::{path::Path, process::Command};

fn main() {
    println!("cargo:rerun-if-changed=app.profile");
    if !Path::new("app.profile").exists() {
        return;
    }
    let output = Command::new("npx")
        .args(["--no", "tsreorder", "ldflags", "--profile", "app.profile"])
        .output()
        .expect("npx must be on PATH");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    for flag in String::from_utf8_lossy(&output.stdout).split_whitespace() {
        println!("cargo:rustc-link-arg-bins={flag}");
    }
}
