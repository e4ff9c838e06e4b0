//! Checkpoints by the layout in `docs/checkpoint-format.md`, without any of cub's own code.

use std::collections::BTreeMap;

const MAGIC: &[u8] = b"cub checkpoint\n";
const VERSION: u64 = 1;

/// What a sum is known by.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Job {
    pub fingerprint: u128,
    pub chunks: u64,
}

/// The contents of a checkpoint. A result is a list of words.
#[derive(Clone, Debug, PartialEq)]
pub struct Saved {
    pub computation: u128,
    pub sums: BTreeMap<Job, Vec<u64>>,
    pub chunks: BTreeMap<Job, BTreeMap<u64, Vec<u64>>>,
}

impl Saved {
    pub fn read(bytes: &[u8]) -> Self {
        let mut reader = Reader(bytes.strip_prefix(MAGIC).unwrap());
        assert_eq!(reader.word(), VERSION);
        Saved {
            computation: reader.digest(),
            sums: reader.list(|reader| (reader.job(), reader.list(Reader::word))),
            chunks: reader.list(|reader| {
                (reader.job(), reader.list(|reader| (reader.word(), reader.list(Reader::word))))
            }),
        }
    }

    /// With a right checksum.
    pub fn bytes(&self) -> Vec<u8> {
        let mut writer = Writer(MAGIC.to_vec());
        writer.word(VERSION);
        writer.digest(self.computation);

        writer.word(self.sums.len() as u64);
        for (job, result) in &self.sums {
            writer.job(job);
            writer.result(result);
        }

        writer.word(self.chunks.len() as u64);
        for (job, chunks) in &self.chunks {
            writer.job(job);
            writer.word(chunks.len() as u64);
            for (chunk, result) in chunks {
                writer.word(*chunk);
                writer.result(result);
            }
        }

        writer.digest(xxhash_rust::xxh3::xxh3_128(&writer.0));
        writer.0
    }
}

/// The bytes that are still to be read.
struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn take<const COUNT: usize>(&mut self) -> [u8; COUNT] {
        self.0.split_off(..COUNT).unwrap().try_into().unwrap()
    }

    fn word(&mut self) -> u64 {
        u64::from_le_bytes(self.take())
    }

    fn digest(&mut self) -> u128 {
        u128::from_le_bytes(self.take())
    }

    fn job(&mut self) -> Job {
        Job { fingerprint: self.digest(), chunks: self.word() }
    }

    fn list<T, List: FromIterator<T>>(&mut self, item: impl Fn(&mut Self) -> T) -> List {
        (0..self.word()).map(|_| item(self)).collect()
    }
}

/// The bytes written so far.
struct Writer(Vec<u8>);

impl Writer {
    fn word(&mut self, word: u64) {
        self.0.extend(word.to_le_bytes());
    }

    fn digest(&mut self, digest: u128) {
        self.0.extend(digest.to_le_bytes());
    }

    fn job(&mut self, job: &Job) {
        self.digest(job.fingerprint);
        self.word(job.chunks);
    }

    fn result(&mut self, words: &[u64]) {
        self.word(words.len() as u64);
        words.iter().for_each(|word| self.word(*word));
    }
}
