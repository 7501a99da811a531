//! The public API against that of the last release.

use crate::{output_of, root};
use anyhow::{Context, Result, ensure};
use std::path::{Path, PathBuf};
use std::process::Command;

/// The commit of the last release.
const RELEASED: &str = "87920e2";
/// What cargo-semver-checks itself asks of rustdoc.
const RUSTDOC_FLAGS: &str = "-Z unstable-options --output-format=json --document-private-items \
                             --document-hidden-items --cap-lints=allow";

pub fn run() -> Result<()> {
    output_of(Command::new("cargo").args(["semver-checks", "--version"]))
        .context("this needs `cargo install cargo-semver-checks --locked`")?;
    let listing = ["ls-tree", "--name-only", &format!("{RELEASED}:crates")];
    let released_crates = output_of(Command::new("git").args(listing).current_dir(root()))?;
    let released_crates: Vec<&str> = released_crates.lines().collect();
    let released_tree = tempfile::tempdir()?;
    export_release(released_tree.path())?;
    let baseline = describe(released_tree.path(), "released", &released_crates)?;
    let current = describe(root(), "current", &released_crates)?;
    for name in released_crates {
        println!("{name}");
        let file = format!("{}.json", name.replace('-', "_"));
        let mut check = Command::new("cargo");
        // Whatever the version numbers say, a release may only add.
        check.args(["semver-checks", "--release-type", "minor"]);
        check.arg("--baseline-rustdoc").arg(baseline.join(&file));
        check.arg("--current-rustdoc").arg(current.join(&file));
        ensure!(check.status()?.success(), "{name} is not compatible with {RELEASED}");
    }
    Ok(())
}

fn export_release(folder: &Path) -> Result<()> {
    let archive = folder.join("release.tar");
    let mut git = Command::new("git");
    output_of(git.args(["archive", RELEASED, "--output"]).arg(&archive).current_dir(root()))?;
    output_of(Command::new("tar").arg("-xf").arg(archive).current_dir(folder))?;
    Ok(())
}

/// Writes rustdoc's JSON for the crates of a tree, and gives its folder. Left to itself,
/// cargo-semver-checks would build the dependencies anew for each crate.
fn describe(tree: &Path, label: &str, crates: &[&str]) -> Result<PathBuf> {
    let target = root().join("target/semver").join(label);
    let mut cargo = Command::new("cargo");
    cargo.args(["doc", "--quiet", "--lib", "--no-deps", "--all-features"]);
    cargo.args(crates.iter().flat_map(|name| ["--package", name]));
    cargo.env("RUSTC_BOOTSTRAP", "1").env("RUSTDOCFLAGS", RUSTDOC_FLAGS);
    output_of(cargo.arg("--target-dir").arg(&target).current_dir(tree))?;
    Ok(target.join("doc"))
}
