//! The interactive loop.

use super::arguments::Arguments;
use super::console::Console;
use super::script::start_session;
use super::{FAILED, catch_interrupts};
use crate::syntax::{Source, parse};
use crate::work::Control;

pub fn run(arguments: &Arguments, control: Control, console: &mut Console) -> u8 {
    catch_interrupts(&control);
    let (Ok(mut session), Ok(mut editor)) =
        (start_session(arguments, control, console), rustyline::DefaultEditor::new())
    else {
        return FAILED;
    };
    while let Ok(line) = editor.readline("cub> ") {
        if let Err(diagnostic) = parse(&Source::new("input", &line))
            .and_then(|statements| session.run_whole(&statements, console))
        {
            console.report(&diagnostic);
        }
    }
    0
}
