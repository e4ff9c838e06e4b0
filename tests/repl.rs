//! The REPL, through a pseudo-terminal.
#![cfg(all(unix, feature = "cli"))]

mod support;

use std::process::Command;

use rexpect::process::{Signal, WaitStatus};
use rexpect::session::{PtySession, spawn_command};
use support::{CUB, ENDLESS, Outcome, PATIENCE, Sandbox};

const HISTORY: &str = match cfg!(target_os = "macos") {
    true => "Library/Application Support/cub/history",
    false => "data/cub/history",
};
const SAVED: &str = include_str!("fixtures/saved.cub");

/// The editor turns bracketed paste on when it starts to read an entry, and off when it has one.
const READING: &str = "\x1b[?2004h";
const READ: &str = "\x1b[?2004l";
const UP: &str = "\x1b[A";
const RIGHT: &str = "\x1b[C";

struct Repl {
    terminal: PtySession,
    greeting: String,
}

impl Repl {
    fn start(sandbox: &Sandbox) -> Self {
        Self::of(sandbox.command(&["--color", "never"]))
    }

    fn of(command: Command) -> Self {
        Self::awaiting(command, READING)
    }

    /// Started by a line for the shell, in which `$0` is cub.
    fn in_shell(sandbox: &Sandbox, order: &str, prompt: &str) -> Self {
        Self::awaiting(sandbox.program("sh", &["-c", order, CUB]), prompt)
    }

    fn awaiting(command: Command, prompt: &str) -> Self {
        let mut terminal = spawn_command(command, Some(PATIENCE.as_millis() as u64)).unwrap();
        terminal.process_mut().set_kill_timeout(Some(1000));
        let greeting = terminal.exp_string(prompt).unwrap();
        Repl { terminal, greeting }
    }

    fn press(&mut self, keys: &str) {
        self.terminal.send(keys).unwrap();
        self.terminal.flush().unwrap();
    }

    /// What appears before `text` does.
    #[track_caller]
    fn see(&mut self, text: &str) -> String {
        self.terminal.exp_string(text).unwrap()
    }

    /// What is printed between these keys with Enter and the next prompt.
    #[track_caller]
    fn enter(&mut self, keys: &str) -> String {
        self.press(&format!("{keys}\r"));
        self.see(READ);
        self.see(READING).replace('\r', "").trim().into()
    }

    /// As `enter`, without the remarks.
    #[track_caller]
    fn value(&mut self, keys: &str) -> String {
        self.enter(keys).split('#').next().unwrap().trim().into()
    }

    #[track_caller]
    fn expect(&mut self, keys: &str, part: &str) {
        let reply = self.enter(keys);
        assert!(reply.contains(part), "{keys:?} gave {reply:?}");
    }

    fn status(mut self) -> i32 {
        self.terminal.exp_eof().unwrap();
        match self.terminal.process().wait().unwrap() {
            WaitStatus::Exited(_, status) => status,
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn the_example_in_the_banner_works() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    let example = repl.greeting.split("Try").nth(1).unwrap().trim().to_owned();
    repl.expect(&example, "14  # exact");
    assert_eq!(repl.value("ans / 2"), "7");
}

#[test]
fn every_way_to_leave_works_unless_the_name_is_taken() {
    let sandbox = Sandbox::new();
    for keys in ["\x04", ":quit\r", ":q\r", "quit\r", "exit\r", "quit()\r"] {
        let mut repl = Repl::start(&sandbox);
        repl.press(keys);
        assert_eq!(repl.status(), 0, "{keys:?}");
    }
    let mut repl = Repl::start(&sandbox);
    repl.enter("let exit = 3; let help(t) = 2*t");
    assert_eq!([repl.value("exit"), repl.value("help(4)")], ["3", "8"]);
}

#[test]
fn unfinished_lines_continue_and_can_be_left() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    assert_eq!(repl.value("(1 +\r2) *\r\r5"), "15");
    assert_eq!(repl.value("for k in 1..2 {\rprint k^3\r}"), "1\n8");
    repl.expect("(1 + 2\r\r", "never closed");
    repl.press("[1,\r\x03");
    repl.see(READING);
    assert_eq!(repl.value("4"), "4");
}

#[test]
fn a_script_runs_pasted_whole_or_line_by_line() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    let script = "weight W = SO(2)\r\n\r\naverage tr(M)^6\r\n\tover Sp(4)\r\n\twith m = 3\r\n";
    assert_eq!(repl.value(&format!("\x1b[200~{script}\x1b[201~")), "14");
    repl.enter("let a = 1");
    repl.enter("let a = a + 1; let b = average tr(M)^6");
    repl.enter("  over Sp(4)");
    assert_eq!(repl.enter("  with m = 3"), "");
    assert_eq!(repl.value("[a, b]"), "[2, 14]");
}

#[test]
fn nothing_runs_of_a_paste_that_is_not_utf_8() {
    let sandbox = Sandbox::new();
    // Longer than the editor reads at once.
    let long = "let pasted = 1\r".repeat(2000);
    for (start, rest, end) in [
        ("\x1b[200~", long.as_str(), "\x1b[201~"),
        ("\x1b[200~", "let pasted = 1\r", "\x1b[201~"),
        ("", long.as_str(), ""),
    ] {
        let paste = [start.as_bytes(), b"# caf\xe9 noir\r", rest.as_bytes(), end.as_bytes()];
        sandbox.write("paste", paste.concat());
        let mut repl = Repl::start(&sandbox);
        let keyboard = repl.terminal.process().get_file_handle().unwrap();
        // From another process, since the terminal may echo more than it can hold unread.
        let mut typist = sandbox.program("cat", &["paste"]).stdout(keyboard).spawn().unwrap();

        repl.see("not UTF-8");
        repl.see(READING);
        repl.expect(":list", "nothing is defined");
        assert!(typist.wait().unwrap().success());
        assert!(!sandbox.text(HISTORY).contains("pasted"));
    }
}

#[test]
fn redirected_output_gets_neither_prompt_nor_banner() {
    for name in ["dumb", "emacs", "xterm"] {
        let sandbox = Sandbox::new();
        let order = format!(r#"TERM={name} exec "$0" > results 2> errors"#);
        let mut repl = Repl::in_shell(&sandbox, &order, "cub> ");
        assert!(repl.greeting.contains("Type :help"));
        repl.press("6*7\n:quit\n");
        assert_eq!(repl.status(), 0);
        assert_eq!([sandbox.text("results"), sandbox.text("errors")], ["42\n", ""], "{name}");
    }
}

#[test]
fn a_failed_entry_changes_nothing_and_errors_point_into_earlier_ones() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    repl.enter("let a = 1; let third(list) = list[3]");
    repl.expect("let a = 2; let b = 3; nonsense", "cub::unknown_name");
    assert_eq!(repl.value("a"), "1");
    assert_eq!(repl.enter(":list"), "let a = 1\nlet third(list) = list[3]");
    repl.expect("third([1])", "entry 1:");
}

#[test]
fn tab_completes_each_kind_of_word() {
    let sandbox = Sandbox::new();
    sandbox.write("my scripts/cube.cub", "let side_length = 3");
    let mut repl = Repl::start(&sandbox);
    repl.expect(":loa\tmy\tcu\t", "loaded my scripts/cube.cub");
    sandbox.write("Bob's $5/.hidden", "");
    sandbox.write("Bob's $5/a\\b.cub", "");
    repl.expect(":load ~/Bob\t\t", "Bob's $5/a\\b.cub");
    assert_eq!(repl.value("factori\tside_\t)"), "6");
    repl.enter("aver\ttr(M)^4 ov\tSp(6) with di\tex\t, me\tdet\t");
    let completed = "average tr(M)^4 over Sp(6) with digits = exact, method = determinant";
    assert_eq!(sandbox.text(HISTORY).lines().last(), Some(completed));
    repl.expect(":help binom\t", "binomial(");
}

#[test]
fn a_signature_is_shown_and_never_inserted() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    repl.enter("let area(width, height) = width * height");
    repl.press("area(sqrt(4), ");
    repl.see("# area(width, height)");
    assert_eq!(repl.value(&format!("{RIGHT}21)")), "42");
}

#[test]
fn colour_marks_keywords_and_brackets_unless_it_is_refused() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::of(sandbox.command(&[]));
    repl.press("print ([1])");
    let [keyword, bracket, number] = ["\x1b[35m\x1b[1m", "\x1b[33m\x1b[1m\x1b[4m", "\x1b[33m"];
    repl.see(&format!("{keyword}print\x1b[0m {bracket}(\x1b[0m[{number}1\x1b[0m]{bracket})"));

    let mut command = sandbox.command(&[]);
    command.env("NO_COLOR", "1");
    let mut repl = Repl::of(command);
    repl.press("print sqrt(nonsense)\r");
    let screen = repl.see(READING) + &repl.greeting;
    assert!(screen.contains("unknown_name") && !screen.contains("\x1b[0m"), "{screen:?}");
}

#[test]
fn help_explains_names_within_the_width() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    let page = repl.enter(":help tr");
    assert!(page.starts_with("tr(") && page.contains("# =>"), "{page}");
    for keys in ["help tr", "?tr", "help(tr)"] {
        assert_eq!(repl.enter(keys), page);
    }
    for keys in ["help", "help check_exact", "?with", ":help weights", ":help jacobi"] {
        let page = repl.enter(keys);
        assert!(page.lines().count() > 3 && !page.contains("cub::"), "{page}");
        assert!(page.lines().all(|line| line.chars().count() <= 80), "{page}");
    }
    repl.enter("let double(t) = 2*t");
    repl.expect(":help double", "let double(t) = 2*t");
    repl.expect(":help hermit", "did you mean `hermite`");
    repl.expect(":lsit", "did you mean `:list`");
    repl.expect(":load", "needs the name of a file");
}

#[test]
fn a_saved_script_restores_the_definitions() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::of(sandbox.command(&["--color", "never", "--let", "size=4"]));
    for entry in SAVED.lines().skip(1) {
        repl.enter(entry);
        repl.enter("assert 1 == 1; let lost = 1; nonsense");
    }
    repl.enter("2 + 2");
    repl.expect(":save \"my work.cub\"", "wrote my work.cub");
    assert_eq!(sandbox.text("my work.cub"), SAVED);
    sandbox.write("rule.csv", "0,2");
    repl.expect(":save rule.csv", "the name of a table");
    assert_eq!(sandbox.text("rule.csv"), "0,2");
    repl.enter(":reset");
    assert_eq!(repl.enter(":list"), "let size = 4");

    let mut repl = Repl::start(&sandbox);
    repl.expect(":save my work.cub", "nothing was saved");
    repl.expect(":load missing.cub", "cub::io");
    repl.enter(":load ~/my work.cub");
    assert_eq!(repl.value("[sixth, square, size, (average moment(4))]"), "[14, 9, 100, 3]");
}

#[test]
fn timing_is_for_one_statement_or_for_all() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::start(&sandbox);
    repl.expect(":time 2^(5 +\r5)", "1024\n# took");
    assert_eq!(repl.enter("1"), "1");
    repl.enter(":time");
    repl.expect("2", "2\n# took");
    repl.enter(":time");
    assert_eq!(repl.enter("3"), "3");
}

#[test]
fn control_c_stops_a_sum_that_shows_progress_and_keeps_the_definitions() {
    let sandbox = Sandbox::new();
    let mut repl = Repl::of(sandbox.command(&["--color", "never", "--threads", "1"]));
    repl.enter("let kept = 6");
    repl.press(&format!("{ENDLESS}\r"));
    repl.see(" left");
    // The next drawing, with its padding, leaves room on the line for the `^C`.
    repl.see("\r");
    let drawn = repl.see(" left") + " left" + &repl.see("\r");
    // rexpect gives each byte as a character.
    let drawn = String::from_utf8(drawn.chars().map(|byte| byte as u8).collect()).unwrap();
    let bar = drawn.rsplit('\r').next().unwrap();
    assert!(bar.contains('░') && console::measure_text_width(bar) < 78, "{bar:?}");
    repl.press("\x03");
    assert!(repl.see(READING).contains("interrupted"));
    assert_eq!(repl.value("average tr(M)^kept over Sp(4)"), "14");
}

#[test]
fn a_request_to_terminate_ends_an_idle_repl() {
    let sandbox = Sandbox::new();
    for signal in [Signal::SIGTERM, Signal::SIGHUP] {
        let mut repl = Repl::start(&sandbox);
        repl.terminal.process_mut().signal(signal).unwrap();
        repl.see(READ);
        assert_eq!(repl.status(), 130);
    }
}

#[test]
fn a_request_to_terminate_ends_a_busy_repl_and_one_on_a_dumb_terminal() {
    let sandbox = Sandbox::new();
    let mut busy = Repl::of(sandbox.command(&["--color", "never", "--threads", "1"]));
    busy.press(&format!("111*3; {ENDLESS}\r"));
    busy.see("333");

    let mut dumb = Repl::in_shell(&sandbox, r#"TERM=dumb exec "$0""#, "cub> ");
    for repl in [&mut busy, &mut dumb] {
        repl.terminal.process_mut().signal(Signal::SIGTERM).unwrap();
    }
    assert_eq!([busy.status(), dumb.status()], [130; 2]);
}

#[test]
fn a_terminated_repl_leaves_the_users_own_settings() {
    let sandbox = Sandbox::new();
    let order = r#"stty erase '^H' intr '^G' -echoe; stty -g > before
                   sh -c 'echo $$ > id; exec "$0"' "$0"; stty -g > after"#;
    let repl = Repl::in_shell(&sandbox, order, READING);
    Outcome::of(&mut sandbox.program("sh", &["-c", "kill $(cat id)"])).success();
    assert_eq!(repl.status(), 0);
    assert_eq!(sandbox.text("after"), sandbox.text("before"));
}

#[test]
fn history_survives_a_kill_and_a_second_repl() {
    let sandbox = Sandbox::new();
    let (mut first, mut second) = (Repl::start(&sandbox), Repl::start(&sandbox));
    first.enter("1 +\r1");
    second.enter("2 + 2");
    first.enter("3 + 3");
    first.terminal.process_mut().kill(Signal::SIGKILL).unwrap();
    assert_eq!(sandbox.text(HISTORY), "1 +\\n1\n2 + 2\n3 + 3\n");
    assert_eq!(Repl::start(&sandbox).value(&UP.repeat(2)), "4");
}

#[test]
fn a_stored_history_keeps_opening() {
    let sandbox = Sandbox::new();
    sandbox.write(HISTORY, include_str!("fixtures/history"));
    let mut repl = Repl::start(&sandbox);
    assert_eq!(repl.value(UP), "5050");
    // The first step back passes the two lines of the sum.
    assert_eq!(repl.value(&UP.repeat(3)), r"a\nb 42");
}

#[test]
fn a_broken_history_is_neither_fatal_nor_destroyed() {
    let sandbox = Sandbox::new();
    sandbox.write(HISTORY, b"\xff\xfe\0\n5 + 5");
    let mut repl = Repl::start(&sandbox);
    assert_eq!(repl.value(&format!("{UP}0")), "55");
    assert_eq!(sandbox.bytes(HISTORY), b"\xff\xfe\0\n5 + 5\n5 + 50\n");

    let sandbox = Sandbox::new();
    sandbox.write(&format!("{HISTORY}/inside"), "mine");
    let mut repl = Repl::start(&sandbox);
    assert!(repl.greeting.contains("cannot read the history"));
    assert_eq!(repl.enter("1 + 1"), "2");
    assert_eq!(sandbox.text(&format!("{HISTORY}/inside")), "mine");
}
