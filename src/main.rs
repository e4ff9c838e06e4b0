fn main() -> std::process::ExitCode {
    cub::run_command_line()
}
