//! Reading and replacing a checkpoint file, and what to say when that fails.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::format::{Contents, MAGIC, Refusal, VERSION};
use crate::fault::{Code, Fallible, Fault, cause};
use crate::work::whole::write_whole_or;

/// What the file holds, or nothing yet if there is no such file.
pub fn load(path: &Path, computation: u128) -> Fallible<Contents> {
    let unreadable = |error: io::Error| {
        Code::Io
            .fault(format!("cannot read the checkpoint `{}`: {}", path.display(), cause(&error)))
            .help("give --checkpoint a file that you can read and write")
    };

    let metadata = match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Ok(Contents { computation, ..Contents::default() });
        }
        metadata => metadata.map_err(unreadable)?,
    };
    // Opening a pipe would block.
    if !metadata.is_file() {
        return Err(refuse(path, Refusal::NotACheckpoint));
    }

    let bytes = read(path).map_err(unreadable)?;
    let contents = Contents::decode(&bytes, computation).map_err(|why| refuse(path, why))?;
    // Root could write to it regardless.
    if metadata.permissions().readonly() {
        return Err(unwritable(path, ErrorKind::PermissionDenied.into()));
    }
    Ok(contents)
}

/// Replaces the file, or leaves it as it was.
pub fn store(path: &Path, bytes: &[u8]) -> Fallible<()> {
    let failed = |error| unwritable(path, error);
    write_whole_or(failed, path, |out| out.write_all(bytes).map_err(failed))
}

/// Stops after the first line of a file of another kind, which may be huge.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    (&file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}

fn unwritable(path: &Path, error: io::Error) -> Fault {
    Code::Io
        .fault(format!("cannot write the checkpoint `{}`: {}", path.display(), cause(&error)))
        .help("give --checkpoint a writable file, in a folder that exists and has room")
}

fn refuse(path: &Path, refusal: Refusal) -> Fault {
    let path = path.display();
    let afresh = "to start afresh, delete it or give --checkpoint another file";
    let (message, help) = match refusal {
        Refusal::Empty => (format!("the checkpoint `{path}` is empty"), afresh.to_owned()),
        Refusal::Damaged => (format!("the checkpoint `{path}` is damaged"), afresh.to_owned()),
        Refusal::NotACheckpoint => (
            format!("`{path}` is not a checkpoint"),
            "give --checkpoint the name of a new file".to_owned(),
        ),
        Refusal::LaterVersion(version) => (
            format!("the checkpoint `{path}` has format {version}, but this cub reads {VERSION}"),
            format!("go on with the newer cub that wrote it; {afresh}"),
        ),
        Refusal::OtherComputation => (
            format!("the checkpoint `{path}` belongs to another computation"),
            format!("go on with the same script and --let values; {afresh}"),
        ),
    };
    Code::Io.fault(message).help(help)
}
