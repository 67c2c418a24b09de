fn main() -> std::process::ExitCode {
    derefc::command_line()
}
