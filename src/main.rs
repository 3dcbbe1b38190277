fn main() -> std::process::ExitCode {
    spanwise::command_line()
}
