//! Keeps `docs/reference.md` equal to the table of built-ins. The manual's test runs its examples.

use std::fmt::Write;

use super::entries;

const HEAD: &str = "# Reference

Every statement, option and built-in. In a signature, `?` marks an argument that may be left out.
This page is generated from the table of built-ins: `UPDATE_REFERENCE=1 cargo test reference` rewrites it.
";

#[test]
fn the_reference_is_up_to_date() {
    let (mut page, mut section) = (HEAD.to_owned(), "");
    for entry in entries() {
        if section != entry.section {
            section = entry.section;
            write!(page, "\n## {section}\n").unwrap();
        }
        write!(
            page,
            "\n### `{}`\n\n{}\n\n```cub\n{}\n```\n",
            entry.signature, entry.meaning, entry.example
        )
        .unwrap();
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference.md");
    if std::env::var_os("UPDATE_REFERENCE").is_some() {
        std::fs::write(path, &page).unwrap();
    }
    let stored = std::fs::read_to_string(path).unwrap().replace("\r\n", "\n");
    assert!(
        stored == page,
        "docs/reference.md is out of date; run `UPDATE_REFERENCE=1 cargo test reference`"
    );
}
