//! The bytes of a checkpoint, as laid out in `docs/checkpoint-format.md`.

use std::collections::BTreeMap;

use xxhash_rust::xxh3::xxh3_128;

use crate::work::encoding::Encoded;
use crate::work::job::{Identity, Partial};

/// The first line of every checkpoint.
pub const MAGIC: &[u8] = b"cub checkpoint\n";

/// Raised whenever the layout changes. Every earlier version must go on opening.
pub const VERSION: u64 = 1;

/// All that a checkpoint holds.
#[derive(Default)]
pub struct Contents {
    /// The digest of the script and its `--let` values.
    pub computation: u128,
    pub sums: BTreeMap<Identity, Partial>,
    /// The finished chunks of unfinished sums.
    pub chunks: BTreeMap<Identity, BTreeMap<usize, Partial>>,
}

/// Why a file is not used.
pub enum Refusal {
    Empty,
    NotACheckpoint,
    LaterVersion(u64),
    Damaged,
    OtherComputation,
}

impl Contents {
    pub fn encode(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        VERSION.write(&mut bytes);
        self.computation.write(&mut bytes);
        self.sums.write(&mut bytes);
        self.chunks.write(&mut bytes);
        xxh3_128(&bytes).write(&mut bytes);
        bytes
    }

    pub fn decode(bytes: &[u8], computation: u128) -> Result<Contents, Refusal> {
        if bytes.is_empty() {
            return Err(Refusal::Empty);
        }
        let mut rest = bytes.strip_prefix(MAGIC).ok_or(Refusal::NotACheckpoint)?;

        // The version comes first, since a later one may have another checksum.
        let contents = match u64::read(&mut rest) {
            Some(VERSION) => Contents::decode_first_version(bytes).ok_or(Refusal::Damaged)?,
            Some(later) if later > VERSION => return Err(Refusal::LaterVersion(later)),
            _ => return Err(Refusal::Damaged),
        };

        if contents.computation != computation {
            return Err(Refusal::OtherComputation);
        }
        Ok(contents)
    }

    fn decode_first_version(bytes: &[u8]) -> Option<Contents> {
        let (checked, checksum) = bytes.split_last_chunk()?;
        if xxh3_128(checked) != u128::from_le_bytes(*checksum) {
            return None;
        }

        let rest = &mut checked.get(MAGIC.len() + size_of_val(&VERSION)..)?;
        let contents = Contents {
            computation: Encoded::read(rest)?,
            sums: Encoded::read(rest)?,
            chunks: Encoded::read(rest)?,
        };

        let in_range = (contents.chunks.iter())
            .all(|(job, chunks)| chunks.keys().all(|&chunk| chunk < job.chunks));
        (rest.is_empty() && in_range).then_some(contents)
    }
}
