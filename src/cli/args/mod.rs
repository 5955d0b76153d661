//! The groups of flags that several subcommands share, and the parsers of their values.
//!
//! A new flag is a field of its group's struct, and a line of the function below it that turns the group into the
//! library's options. If it changes the picture, `command_line` must also write it back.
//!
//! The doc comments on the fields are the help text, in the order of the fields.

pub mod camera;
pub mod command_line;
pub mod device;
pub mod import;
pub mod map;
pub mod output;
pub mod overlay;
pub mod picture;
pub mod picture_file;
pub mod scene;
pub mod values;
