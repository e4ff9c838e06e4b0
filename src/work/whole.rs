//! Writes beside the target and then renames, so a reader never sees half a file.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::fault::{Code, Fallible, Fault, cause};

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

/// Large enough that a table of millions of rows takes few system calls.
const BUFFER_BYTES: usize = 1 << 16;

/// Replaces the file at `path` with what `write` writes, or on failure leaves it as it was.
pub fn write_whole(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Fallible<()>,
) -> Fallible<()> {
    let failed = |error: io::Error| {
        let fault = Code::Io.fault(format!("cannot write `{}`: {}", path.display(), cause(&error)));
        match error.kind() {
            io::ErrorKind::NotFound => fault.help("create its directory first"),
            _ => fault,
        }
    };
    write_whole_or(failed, path, write)
}

/// As [`write_whole`], for a caller that has its own words for a failure.
pub fn write_whole_or(
    failed: impl Fn(io::Error) -> Fault + Copy,
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Fallible<()>,
) -> Fallible<()> {
    let fill = |file: &File| {
        let mut buffered = BufWriter::with_capacity(BUFFER_BYTES, file);
        write(&mut buffered)?;
        buffered.flush().map_err(failed)
    };

    let old = fs::metadata(path).ok();
    if let Some(old) = &old {
        // Renaming would succeed even over a file that the user has protected.
        let existing = File::options().write(true).open(path).map_err(failed)?;
        if !old.is_file() {
            // A pipe or a device must be written to, not replaced.
            return fill(&existing);
        }
    }

    let target = behind_links(path).map_err(failed)?;
    let draft = draft_beside(&target).map_err(failed)?;
    if let Some(old) = old {
        draft.as_file().set_permissions(old.permissions()).map_err(failed)?;
    }

    fill(draft.as_file())?;
    draft.as_file().sync_all().map_err(failed)?;
    draft.persist(&target).map(drop).map_err(|refusal| failed(refusal.error))
}

/// Unlike `canonicalize`, this follows a link to a file that does not exist yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = fs::read_link(&path) else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

fn draft_beside(target: &Path) -> io::Result<NamedTempFile> {
    let directory = match target.parent() {
        Some(parent) if !parent.as_os_str().is_empty() => parent,
        _ => Path::new("."),
    };
    // Opening it ourselves gives it the permissions of any new file, not a temporary one's.
    tempfile::Builder::new().prefix(".cub-").make_in(directory, |path| File::create_new(path))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn put(path: &Path, text: &str) -> Fallible<()> {
        write_whole(path, |out| {
            out.write_all(text.as_bytes()).unwrap();
            Ok(())
        })
    }

    #[test]
    fn a_failure_leaves_the_old_file_and_no_litter() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("rule.csv");
        put(&path, "old").unwrap();
        let result = write_whole(&path, |out| {
            out.write_all(&[b'x'; 200_000]).unwrap();
            Err(Code::Interrupted.fault("stopped"))
        });
        assert_eq!(result.unwrap_err().code, Code::Interrupted);
        assert_eq!(fs::read_to_string(&path).unwrap(), "old");
        assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
    }

    #[test]
    fn an_impossible_target_is_an_io_fault() {
        let directory = tempfile::tempdir().unwrap();
        assert_eq!(put(directory.path(), "").unwrap_err().code, Code::Io);
        assert_eq!(put(&directory.path().join("no/file"), "").unwrap_err().code, Code::Io);
    }

    #[cfg(unix)]
    #[test]
    fn links_and_permissions_survive() {
        use std::os::unix::fs::{PermissionsExt, symlink};
        let directory = tempfile::tempdir().unwrap();
        let [real, link, plain] = ["real", "link", "plain"].map(|name| directory.path().join(name));
        let mode = |path| fs::metadata(path).unwrap().permissions().mode() & 0o777;
        symlink("real", &link).unwrap();
        put(&link, "first").unwrap();
        fs::write(&plain, "").unwrap();
        assert_eq!(mode(&real), mode(&plain));

        fs::set_permissions(&real, fs::Permissions::from_mode(0o640)).unwrap();
        put(&link, "second").unwrap();
        assert!(link.is_symlink());
        assert_eq!((fs::read_to_string(&real).unwrap().as_str(), mode(&real)), ("second", 0o640));
    }
}
