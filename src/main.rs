fn main() -> std::process::ExitCode {
    relievo::run_cli()
}
