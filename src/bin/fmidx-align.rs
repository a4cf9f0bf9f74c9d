fn main() -> std::process::ExitCode {
    fmidx_cli::align::main()
}
