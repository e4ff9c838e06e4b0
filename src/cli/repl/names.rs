//! The user's names, as the editor knows them between two entries.

use crate::interpreter::Session;

/// A name that the user has defined.
pub struct OwnName {
    pub name: String,
    /// How it is called, if it is a function.
    pub signature: Option<String>,
}

pub fn own_names(session: &Session) -> Vec<OwnName> {
    let names = session.names().into_iter();
    names.map(|(name, signature)| OwnName { name: name.into(), signature }).collect()
}
