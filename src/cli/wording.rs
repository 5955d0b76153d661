//! The library names its options as Rust does, such as `height_scale = 1`. Here they become flags.

use crate::support::error::Error;

/// Rewords the library's messages for the command line.
pub struct Wording {
    /// The long names of every subcommand's flags, without their dashes.
    flags: Vec<String>,
}

impl Wording {
    pub fn new(command: &clap::Command) -> Self {
        let arguments = command.get_subcommands().flat_map(clap::Command::get_arguments);
        Self { flags: arguments.filter_map(clap::Arg::get_long).map(str::to_owned).collect() }
    }

    /// Turns each option between backticks into its flag. Other backticks stay, since a file's name may have one.
    pub fn text(&self, message: &str) -> String {
        let mut worded = String::new();
        let mut rest = message;
        while let Some((before, after_opening)) = rest.split_once('`') {
            worded += before;
            if let Some((option, after_closing)) = after_opening.split_once('`')
                && let Some(flag) = self.flag_for(option)
            {
                worded += &flag;
                rest = after_closing;
            } else {
                worded.push('`');
                rest = after_opening;
            }
        }
        worded + rest
    }

    /// The flag for an option's `name` or `name = value`, if there is one.
    fn flag_for(&self, option: &str) -> Option<String> {
        // The value keeps the space before it.
        let (name, value) = option.split_once(" =").unwrap_or((option, ""));
        let name = name.replace('_', "-");
        self.flags.contains(&name).then(|| format!("--{name}{value}"))
    }

    /// Rewords an error, and adds any advice that holds only for the command line.
    pub fn error(&self, error: &Error) -> String {
        let advice = match error {
            Error::OutOfMemory => "; try a smaller --budget, --size or --msaa",
            Error::DeviceLost => "; start again, or pick another with --device",
            Error::System(cause) if cause.contains("`device`") => " (`relievo devices` lists them)",
            _ => "",
        };
        self.text(&error.to_string()) + advice
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn options_become_flags_and_other_backticks_stay() {
        let wording = Wording { flags: vec!["height-scale".into(), "force".into()] };
        assert_eq!(
            wording.text("a`b.tif: give `height_scale = 1` or `force`"),
            "a`b.tif: give --height-scale 1 or --force"
        );
        assert_eq!(wording.text("`relievo devices` `"), "`relievo devices` `");
    }
}
