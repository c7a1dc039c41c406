fn main() -> std::process::ExitCode {
    mechrig::cli::main()
}
