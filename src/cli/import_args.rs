//! The bake options that every command taking a map shares.
