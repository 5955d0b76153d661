//! The Rust side of `shared.rs`. `build/interface.rs` makes the GLSL side from the same text.

#![allow(dead_code, reason = "some constants are read only by the shaders")]

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Mat4, Vec2, Vec3, Vec4};

/// Declares each flag as a bit, each constant as it is, and each struct with C's layout.
macro_rules! shared {
    (
        flags { $($(#[$flag_doc:meta])* $flag:ident,)* }
        frame_flags { $($(#[$frame_flag_doc:meta])* $frame_flag:ident,)* }
        constants { $($(#[$constant_doc:meta])* $constant:ident: $constant_type:ty = $value:expr;)* }
        $($(#[$struct_doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $field_type:ty,)* })*
    ) => {
        /// The boolean specialisation constants, as bits.
        pub mod flags {
            /// Numbers the flags in order. A flag's number is both its bit and its `constant_id` in GLSL.
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Id { $($flag,)* }

            $($(#[$flag_doc])* pub const $flag: u32 = 1 << Id::$flag as u32;)*

            /// The bits whose conditions hold.
            pub fn of<const N: usize>(conditions: [(u32, bool); N]) -> u32 {
                let mut bits = 0;
                for (bit, holds) in conditions {
                    if holds {
                        bits |= bit;
                    }
                }
                bits
            }
        }

        /// A second word of such bits, for what holds in a whole frame. No pass drops them.
        pub mod frame_flags {
            #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
            enum Id { $($frame_flag,)* }

            $($(#[$frame_flag_doc])* pub const $frame_flag: u32 = 1 << Id::$frame_flag as u32;)*
        }

        $($(#[$constant_doc])* pub const $constant: $constant_type = $value;)*

        $(
            $(#[$struct_doc])*
            #[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
            #[repr(C)]
            pub struct $name { $($(#[$field_doc])* pub $field: $field_type,)* }
        )*
    };
}

include!("shared.rs");

// `shared.rs` is compiled by the build script too, so it cannot name the constants that it must agree with.
const _: () = assert!(FIRST_FRAME_FLAG_ID == u32::BITS);
const _: () = assert!(FIRST_SCENE_CONSTANT_ID as usize == crate::gpu::pipeline::FLAG_COUNT);
const _: () = assert!(size_of::<SceneConstants>() == 4 * crate::gpu::pipeline::CONSTANT_COUNT);
const _: () = assert!(PATCH_LEVEL == crate::lod::error_tree::PATCH_QUADS as f32);
