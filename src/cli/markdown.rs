//! The `cub` blocks of a Markdown file.

/// The fewest backticks or tildes that open a block, by CommonMark.
const SHORTEST_FENCE: usize = 3;

/// A fenced block that has not been closed yet.
struct Block<'a> {
    fence: &'a str,
    /// Its text so far, if it is in cub's language.
    code: Option<String>,
}

/// Each `cub` block, after as many empty lines as keep its line numbers.
pub fn code_blocks(markdown: &str) -> Vec<String> {
    let mut blocks = Vec::new();
    let mut open: Option<Block> = None;

    for (index, line) in markdown.lines().enumerate() {
        let (fence, label) = split_fence(line.trim());
        match &mut open {
            None if fence.len() >= SHORTEST_FENCE => {
                let language = label.split([' ', ',']).find(|word| !word.is_empty());
                let code = (language == Some("cub")).then(|| "\n".repeat(index + 1));
                open = Some(Block { fence, code });
            }
            Some(block) if label.is_empty() && fence.starts_with(block.fence) => {
                blocks.extend(block.code.take());
                open = None;
            }
            Some(Block { code: Some(code), .. }) => code.extend([line, "\n"]),
            _ => {}
        }
    }

    blocks.extend(open.and_then(|block| block.code));
    blocks
}

/// The backticks or tildes that start a line, and the rest of it.
fn split_fence(line: &str) -> (&str, &str) {
    line.split_at(line.len() - line.trim_start_matches(['`', '~']).len())
}
