//! Values as little-endian bytes, for checkpoints and for messages between ranks.

use std::collections::BTreeMap;

use super::job::Identity;

/// A value that reads back from its bytes as it was written.
pub trait Encoded: Sized {
    /// Appends the value to `bytes`.
    fn write(&self, bytes: &mut Vec<u8>);

    /// Takes a value off the front of `bytes`, if they hold one.
    fn read(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Encoded for $integer {
            fn write(&self, bytes: &mut Vec<u8>) {
                bytes.extend_from_slice(&self.to_le_bytes());
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                let (front, rest) = bytes.split_first_chunk()?;
                *bytes = rest;
                Some(Self::from_le_bytes(*front))
            }
        }
    )*};
}

integers!(u8, u64, u128);

impl Encoded for usize {
    fn write(&self, bytes: &mut Vec<u8>) {
        (*self as u64).write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        u64::read(bytes)?.try_into().ok()
    }
}

impl<T: Encoded> Encoded for Vec<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.len().write(bytes);
        self.iter().for_each(|item| item.write(bytes));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        // Grows item by item, so a false length cannot exhaust the memory.
        (0..usize::read(bytes)?).map(|_| T::read(bytes)).collect()
    }
}

impl<K: Encoded + Ord, V: Encoded> Encoded for BTreeMap<K, V> {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.len().write(bytes);
        for (key, value) in self {
            key.write(bytes);
            value.write(bytes);
        }
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        (0..usize::read(bytes)?).map(|_| Some((K::read(bytes)?, V::read(bytes)?))).collect()
    }
}

impl Encoded for Identity {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.fingerprint.write(bytes);
        self.chunks.write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(Identity { fingerprint: u128::read(bytes)?, chunks: usize::read(bytes)? })
    }
}
