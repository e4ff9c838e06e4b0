//! The entries of earlier runs: one a line, with `\n` for a line break and `\\` for a backslash.
//!
//! The file is only ever appended to, so no crash and no second REPL can lose what is in it.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::fault::cause;

/// Only this much of the end is read, so that a long history does not slow the start.
const RECENT_BYTES: u64 = 1 << 20;

/// The file of entries. After its first failure, which is told as a warning, it is left alone.
pub struct History {
    path: Option<PathBuf>,
}

impl History {
    pub fn in_usual_place() -> Self {
        History { path: dirs::data_local_dir().map(|folder| folder.join("cub").join("history")) }
    }

    /// Oldest first.
    pub fn read(&mut self) -> Result<Vec<String>, String> {
        self.attempt("read", read_recent)
    }

    pub fn append(&mut self, entry: &str) -> Result<(), String> {
        self.attempt("write", |path| append(path, entry))
    }

    fn attempt<T: Default>(
        &mut self,
        verb: &str,
        action: impl FnOnce(&Path) -> io::Result<T>,
    ) -> Result<T, String> {
        let Some(path) = self.path.take() else { return Ok(T::default()) };
        let result = action(&path).map_err(|error| {
            let path = path.display();
            let cause = cause(&error);
            format!("cannot {verb} the history `{path}`: {cause}; new entries will not be kept")
        })?;
        self.path = Some(path);
        Ok(result)
    }
}

fn read_recent(path: &Path) -> io::Result<Vec<String>> {
    let start = match fs::metadata(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Vec::new()),
        // Opening a pipe would block.
        Ok(metadata) if !metadata.is_file() => return Err(io::Error::other("it is not a file")),
        metadata => metadata?.len().saturating_sub(RECENT_BYTES),
    };

    let mut file = File::open(path)?;
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(start))?;
    file.read_to_end(&mut bytes)?;

    let text = String::from_utf8_lossy(&bytes);
    let whole_lines = text.lines().skip(usize::from(start > 0));
    // The editor would send control characters to the terminal as they are.
    let is_plain = |line: &&str| !line.contains(|c: char| c.is_control() && c != '\t');
    Ok(whole_lines.filter(is_plain).map(unescape).collect())
}

fn append(path: &Path, entry: &str) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let mut file = options.read(true).append(true).create(true).open(path)?;

    // A last line that was cut short must not swallow this one.
    let mut last = [b'\n'];
    if file.seek(SeekFrom::End(-1)).is_ok() {
        file.read_exact(&mut last)?;
    }
    let mend = if last == [b'\n'] { "" } else { "\n" };

    // One write, so that the lines of two REPLs cannot mix.
    file.write_all(format!("{mend}{}\n", escape(entry)).as_bytes())
}

fn escape(entry: &str) -> String {
    entry.replace('\\', r"\\").replace('\n', r"\n")
}

fn unescape(line: &str) -> String {
    line.split(r"\\").map(|part| part.replace(r"\n", "\n")).collect::<Vec<_>>().join("\\")
}
