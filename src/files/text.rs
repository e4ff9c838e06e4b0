//! Text in the encodings that editors and spreadsheets save.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::fault::{Code, Fallible, Fault, cause};

/// The largest script or table. It keeps a device or a wrong file from filling the memory.
const MAX_FILE_MEGABYTES: usize = 16;
const MAX_FILE_BYTES: usize = MAX_FILE_MEGABYTES << 20;

/// Text may hold a few control characters, and one more in so many bytes. Of random bytes, more
/// than one in ten is such a character.
const STRAY_CONTROLS: usize = 4;
const BYTES_PER_CONTROL: usize = 50;

/// One zero in this many bytes means UTF-16: at least a quarter of its characters are then ASCII.
const BYTES_PER_ZERO: usize = 8;

/// The text of a file, without its byte-order mark. Line ends are left as they are.
pub fn read_text(path: &Path) -> Fallible<String> {
    let name = path.display().to_string();
    if path.is_dir() {
        return Err(Code::Io.fault(format!("`{name}` is a directory")).help("name a file in it"));
    }
    read_stream(File::open(path).map_err(|error| unreadable(&name, &error))?, &name)
}

/// Like [`read_text`], for a stream that messages call `name`.
pub fn read_stream(reader: impl Read, name: &str) -> Fallible<String> {
    let mut bytes = Vec::new();
    let mut bounded = reader.take(MAX_FILE_BYTES as u64 + 1);
    bounded.read_to_end(&mut bytes).map_err(|error| unreadable(name, &error))?;

    if bytes.len() > MAX_FILE_BYTES {
        return Err(Code::Limit.fault(format!("`{name}` is larger than {MAX_FILE_MEGABYTES} MB")));
    }
    decode(&bytes).ok_or_else(|| {
        Code::Limit
            .fault(format!("`{name}` is not a text file"))
            .help("save it as plain UTF-8 text")
    })
}

fn unreadable(name: &str, error: &io::Error) -> Fault {
    let fault = Code::Io.fault(format!("cannot read `{name}`: {}", cause(error)));
    match error.kind() {
        io::ErrorKind::NotFound => fault.help("check the spelling and the working directory"),
        _ => fault,
    }
}

/// `None` for binary data.
fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let text = encoding.decode_without_bom_handling_and_without_replacement(&bytes[mark..])?;
    // DOS editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\u{1a}');

    // A stray control character is left for the parser, which can point at it.
    let controls = text.chars().filter(|c| c.is_control() && !c.is_whitespace()).count();
    let is_binary =
        text.contains('\0') || controls > STRAY_CONTROLS + text.len() / BYTES_PER_CONTROL;
    (!is_binary).then(|| text.to_owned())
}

/// The encoding of a file without a byte-order mark.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    // In UTF-16, every ASCII character has a zero byte, always on the same side.
    let zeros = |side| bytes.iter().skip(side).step_by(2).filter(|&&byte| byte == 0).count();
    let even = zeros(0);
    let odd = zeros(1);

    if even.max(odd) > bytes.len() / BYTES_PER_ZERO {
        if odd > even { UTF_16LE } else { UTF_16BE }
    } else if std::str::from_utf8(bytes).is_ok() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "print “é”, 2×x²\r\n";
        for marked in [text.to_owned(), format!("\u{feff}{text}")] {
            let little: Vec<_> = marked.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<_> = marked.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [marked.as_bytes(), &little, &big, &WINDOWS_1252.encode(text).0] {
                assert_eq!(read_stream(bytes, "test").unwrap(), text);
            }
        }
        assert_eq!(read_stream(io::empty(), "test").unwrap(), "");
    }

    #[test]
    fn binary_and_endless_input_is_refused() {
        let mut random = fastrand::Rng::with_seed(1);
        let noise: Vec<u8> = (0..4000).map(|_| random.u8(1..)).collect();
        for bytes in [&noise[..], b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", &[0; 64]] {
            assert_eq!(read_stream(bytes, "test").unwrap_err().code, Code::Limit);
        }
        assert_eq!(read_stream(io::repeat(b'1'), "test").unwrap_err().code, Code::Limit);
    }

    #[test]
    fn a_missing_file_or_a_directory_is_named() {
        let directory = tempfile::tempdir().unwrap();
        let missing = read_text(&directory.path().join("gone.cub")).unwrap_err();
        assert!(missing.code == Code::Io && missing.message.contains("gone.cub"));
        assert!(read_text(directory.path()).unwrap_err().message.ends_with("is a directory"));
    }
}
