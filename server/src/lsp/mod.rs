pub fn serve() -> Result<crate::cli::Status, String> {
    Err(String::new())
}
