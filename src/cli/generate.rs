//! `relievo generate`.

#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> crate::Result<()> {
    Err(crate::Error::Invalid("not built yet".into()))
}
