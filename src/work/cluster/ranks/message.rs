//! What ranks say to each other, and its bytes.

use crate::fault::{Code, Fallible, Fault};
use crate::work::encoding::Encoded;
use crate::work::job::{Identity, Partial};

/// Declares the messages, each with the tag that starts its bytes.
macro_rules! messages {
    ($($(#[$comment:meta])* $tag:literal $name:ident $({ $($field:ident: $kind:ty),* })?,)*) => {
        /// What one rank sends to another.
        pub enum Message {
            $($(#[$comment])* $name $({ $($field: $kind),* })?,)*
        }

        impl Encoded for Message {
            fn write(&self, bytes: &mut Vec<u8>) {
                match self {
                    $(Message::$name $({ $($field),* })? => {
                        bytes.push($tag);
                        $($($field.write(bytes);)*)?
                    })*
                }
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                match u8::read(bytes)? {
                    $($tag => Some(Message::$name $({ $($field: Encoded::read(bytes)?),* })?),)*
                    _ => None,
                }
            }
        }
    };
}

// A `turn` counts the jobs of the run from 1, so that late word about an old job can be dropped.
messages! {
    /// From the leader: the script, or the verdict on the checkpoint.
    0 Text { text: Fallible<String> },
    /// From the leader: chunks of this job may be asked for.
    1 Begin { identity: Identity },
    /// From a follower, which has this many threads: its chunks are about to run out.
    2 Want { turn: u64, threads: usize },
    /// From the leader, in reply. If no chunk is left, the reply is the answer to the job.
    3 Chunks { chunks: Vec<usize> },
    /// From a follower.
    4 Computed { turn: u64, results: Vec<Computed> },
    /// From the leader, for every job, with or without a `Begin` before it.
    5 Answer { identity: Identity, answer: Fallible<Partial> },
    /// From either: its script has ended, after so many jobs.
    6 Finished { turns: u64, outcome: Option<Fault> },
    /// From the leader, once all have finished.
    7 Verdict { verdict: Option<Fault> },
    /// From either: sets the interrupt flag of the receiver.
    8 Stop,
    /// From either: nothing follows.
    9 Goodbye,
}

/// The result of one chunk.
pub struct Computed {
    pub chunk: usize,
    pub result: Fallible<Partial>,
}

impl Encoded for Computed {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.chunk.write(bytes);
        self.result.write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(Computed { chunk: Encoded::read(bytes)?, result: Encoded::read(bytes)? })
    }
}

/// The fault of a rank whose messages are not about the job that the leader is on.
pub fn disagreement() -> Fault {
    Code::Io
        .fault("this rank and rank 0 disagree about which sum to compute")
        .help("give every rank the same build of cub, the same arguments and the same input files")
}

impl Encoded for String {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.as_bytes().to_vec().write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        String::from_utf8(Encoded::read(bytes)?).ok()
    }
}

impl<T: Encoded> Encoded for Option<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.push(self.is_some().into());
        self.iter().for_each(|value| value.write(bytes));
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(if u8::read(bytes)? == 0 { None } else { Some(T::read(bytes)?) })
    }
}

impl<T: Encoded> Encoded for Fallible<T> {
    fn write(&self, bytes: &mut Vec<u8>) {
        bytes.push(self.is_ok().into());
        match self {
            Ok(value) => value.write(bytes),
            Err(fault) => fault.write(bytes),
        }
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(if u8::read(bytes)? == 0 { Err(Fault::read(bytes)?) } else { Ok(T::read(bytes)?) })
    }
}

impl Encoded for Fault {
    fn write(&self, bytes: &mut Vec<u8>) {
        self.code.write(bytes);
        self.message.write(bytes);
        self.help.write(bytes);
        self.culprit.write(bytes);
    }

    fn read(bytes: &mut &[u8]) -> Option<Self> {
        Some(Fault {
            code: Encoded::read(bytes)?,
            message: Encoded::read(bytes)?,
            help: Encoded::read(bytes)?,
            culprit: Encoded::read(bytes)?,
        })
    }
}

/// The match makes a code that is missing from the list a compile error.
macro_rules! codes {
    ($($name:ident)*) => {
        impl Encoded for Code {
            fn write(&self, bytes: &mut Vec<u8>) {
                match self {
                    $(Code::$name)|* => bytes.push(*self as u8),
                }
            }

            fn read(bytes: &mut &[u8]) -> Option<Self> {
                let number = u8::read(bytes)?;
                [$(Code::$name),*].into_iter().find(|&code| code as u8 == number)
            }
        }
    };
}

codes! {
    Syntax UnknownName Type Arity InvalidWeight InvalidOption NotSymmetric PoleOutsideDisc
    UnpairedPole PoleInDomain RuleTooSmall NotFinite NotRational TooManyNodes Limit Assertion Io
    Interrupted Divergent
}
