fn main() -> std::process::ExitCode {
    fmidx_cli::inspect::main()
}
