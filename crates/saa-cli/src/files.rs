//! Writing files without ever losing one.

use anyhow::{Context, Result, ensure};
use std::fs::{self, File};
use std::io::{BufWriter, Read};
use std::path::{Path, PathBuf};

/// `path` with something appended to its name.
pub fn with_suffix(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

/// Writes beside `path` and then renames, so that the file is always whole: the old or the new.
pub fn write_atomically(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<()>,
) -> Result<()> {
    // A device or a pipe cannot be replaced, and a link should keep pointing at its file.
    let special = fs::metadata(path).is_ok_and(|metadata| !metadata.is_file());
    let target = fs::canonicalize(path).ok().filter(|_| !special).unwrap_or(path.into());
    let partial = if special { target.clone() } else { with_suffix(&target, ".partial") };
    let outcome = (|| {
        let mut writer = BufWriter::new(File::create(&partial)?);
        write(&mut writer)?;
        let file = writer.into_inner()?;
        if !special {
            file.sync_all()?;
            fs::rename(&partial, &target)?;
        }
        anyhow::Ok(())
    })();
    if outcome.is_err() && !special {
        let _ = fs::remove_file(&partial);
    }
    outcome.with_context(|| format!("cannot write {}", path.display()))
}

/// Refuses, before any work, outputs that could not be written or would replace an input or each
/// other.
pub fn check_outputs(outputs: &[&Path], inputs: &[PathBuf]) -> Result<()> {
    let mut taken: Vec<PathBuf> =
        inputs.iter().filter_map(|input| fs::canonicalize(input).ok()).collect();
    for output in outputs {
        let (name, folder) =
            (output.display(), output.parent().filter(|folder| !folder.as_os_str().is_empty()));
        let folder = fs::canonicalize(folder.unwrap_or(Path::new(".")))
            .with_context(|| format!("cannot write {name}: its folder"))?;
        ensure!(!output.is_dir(), "cannot write {name}: it is a folder");
        let full = fs::canonicalize(output)
            .unwrap_or_else(|_| folder.join(output.file_name().unwrap_or_default()));
        ensure!(
            !taken.contains(&full),
            "{name} is already an input or another output, and would be overwritten"
        );
        taken.push(full);
    }
    Ok(())
}

/// A checksum of the files' contents.
pub fn fingerprint(paths: &[PathBuf]) -> Result<u32> {
    let (mut hasher, mut buffer) = (crc32fast::Hasher::new(), vec![0; 1 << 20]);
    for path in paths.iter().filter(|path| path.is_file()) {
        let mut file = File::open(path).with_context(|| path.display().to_string())?;
        while let length @ 1.. = file.read(&mut buffer)? {
            hasher.update(&buffer[..length]);
        }
    }
    Ok(hasher.finalize())
}
