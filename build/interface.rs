//! Turns `src/render/interface/shared.rs` into GLSL.
//!
//! That file is one call of a `shared!` macro. The crate defines the macro to declare Rust items. Here it is defined
//! to keep the same declarations as text, from which the GLSL is written.
//!
//! The host copies a struct's bytes straight to the device, so each field must be at the same offset in both
//! languages. The Rust structs are `Pod`, and so have no padding. The layouts therefore agree exactly when GLSL's
//! std140 rules need no padding either, and the build fails if they would.

use std::collections::HashMap;

/// Under std140, every struct and every element of an array is aligned to this many bytes.
const STD140_ALIGNMENT: usize = 16;
/// The bytes in one specialisation constant.
const WORD_BYTES: usize = 4;

/// A shared constant, as its Rust source spells it.
struct ConstantSource {
    name: &'static str,
    rust_type: &'static str,
    value: &'static str,
}

/// A shared struct, as its Rust source spells it.
struct StructSource {
    name: &'static str,
    fields: &'static [FieldSource],
}

struct FieldSource {
    name: &'static str,
    rust_type: &'static str,
}

macro_rules! shared {
    (
        flags { $($(#[$flag_doc:meta])* $flag:ident,)* }
        frame_flags { $($(#[$frame_flag_doc:meta])* $frame_flag:ident,)* }
        constants { $($(#[$constant_doc:meta])* $constant:ident: $constant_type:ty = $value:expr;)* }
        $($(#[$struct_doc:meta])* struct $name:ident { $($(#[$field_doc:meta])* $field:ident: $field_type:ty,)* })*
    ) => {
        /// The constants themselves, for the rest of the build script.
        #[allow(dead_code, reason = "the build needs only a few")]
        pub mod values {
            $(pub const $constant: $constant_type = $value;)*
        }

        /// The names of the flags, in the order of their specialisation constants' IDs.
        const FLAGS: &[&str] = &[$(stringify!($flag),)*];
        const FRAME_FLAGS: &[&str] = &[$(stringify!($frame_flag),)*];

        const CONSTANTS: &[ConstantSource] = &[$(
            ConstantSource {
                name: stringify!($constant),
                rust_type: stringify!($constant_type),
                value: stringify!($value),
            },
        )*];

        const STRUCTS: &[StructSource] = &[$(
            StructSource {
                name: stringify!($name),
                fields: &[$(FieldSource { name: stringify!($field), rust_type: stringify!($field_type) },)*],
            },
        )*];
    };
}

include!("../src/render/interface/shared.rs");

/// The text of `interface.glsl`, or the reason that some declaration cannot be shared.
pub fn glsl() -> Result<String, String> {
    let mut text = String::new();
    for (id, flag) in (0..).zip(FLAGS).chain((values::FIRST_FRAME_FLAG_ID..).zip(FRAME_FLAGS)) {
        text += &format!("layout(constant_id = {id}) const bool {flag} = false;\n");
    }
    for constant in CONSTANTS {
        text += &declare_constant(constant)?;
    }
    let mut types = TypeTable::new();
    for source in STRUCTS {
        text += &types.declare_struct(source)?;
    }
    text += &declare_folded_scene_constants(&types)?;
    Ok(text)
}

/// The GLSL declaration of a constant. Its value keeps its Rust spelling, so that must be valid GLSL too.
fn declare_constant(constant: &ConstantSource) -> Result<String, String> {
    let ConstantSource { name, rust_type, value } = *constant;
    match rust_type {
        "u32" | "usize" => Ok(format!("const int {name} = {value};\n")),
        "f32" | "f64" => Ok(format!("const float {name} = {value};\n")),
        _ if rust_type.starts_with("[f64;") => {
            let elements = without_outer_brackets(value);
            Ok(format!("const float[] {name} = float[]({elements});\n"))
        }
        _ if rust_type.starts_with("[[f64; 2];") => {
            let elements = without_outer_brackets(value).replace('[', "vec2(").replace(']', ")");
            Ok(format!("const vec2[] {name} = vec2[]({elements});\n"))
        }
        _ => Err(format!("{name} is a {rust_type}, which has no like in GLSL")),
    }
}

fn without_outer_brackets(array: &str) -> &str {
    array.get(1..array.len() - 1).unwrap_or_default()
}

/// The GLSL type that stands for a Rust type.
#[derive(Clone)]
struct GlslType {
    name: String,
    /// The size of the Rust type, in bytes.
    size: usize,
    /// The alignment of the GLSL type under std140, in bytes.
    alignment: usize,
}

/// The types that a field may have: scalars, vectors, matrices, and the structs that have been declared so far.
struct TypeTable {
    by_rust_name: HashMap<&'static str, GlslType>,
}

impl TypeTable {
    fn new() -> Self {
        let by_rust_name = HashMap::from([
            ("f32", GlslType { name: "float".into(), size: 4, alignment: 4 }),
            ("i32", GlslType { name: "int".into(), size: 4, alignment: 4 }),
            ("Vec2", GlslType { name: "vec2".into(), size: 8, alignment: 8 }),
            ("IVec2", GlslType { name: "ivec2".into(), size: 8, alignment: 8 }),
            ("Vec3", GlslType { name: "vec3".into(), size: 12, alignment: 16 }),
            ("Vec4", GlslType { name: "vec4".into(), size: 16, alignment: 16 }),
            ("Mat4", GlslType { name: "mat4".into(), size: 64, alignment: 16 }),
        ]);
        Self { by_rust_name }
    }

    /// The GLSL type for a Rust type that is in the table, or for an array of one.
    fn translate(&self, rust_type: &str) -> Result<GlslType, String> {
        let unsupported = || format!("{rust_type} has no like in a uniform block");
        let array_parts = rust_type.trim_matches(['[', ']']).split_once(';');
        let Some((element_type, length)) = array_parts else {
            return self.by_rust_name.get(rust_type).cloned().ok_or_else(unsupported);
        };

        let element = self.translate(element_type)?;
        let length: usize = length.trim().parse().map_err(|_| unsupported())?;
        // GLSL would pad any other element, and Rust would not.
        if !element.size.is_multiple_of(STD140_ALIGNMENT) {
            return Err(unsupported());
        }
        Ok(GlslType {
            name: format!("{}[{length}]", element.name),
            size: element.size * length,
            alignment: STD140_ALIGNMENT,
        })
    }

    /// Checks a struct's layout, adds the struct to the table, and returns its GLSL declaration.
    fn declare_struct(&mut self, source: &StructSource) -> Result<String, String> {
        let name = source.name;
        let mut members = String::new();
        let mut size: usize = 0;
        for field in source.fields {
            let field_name = field.name;
            let field_type = self.translate(field.rust_type)?;
            let alignment = field_type.alignment;
            if !size.is_multiple_of(alignment) {
                return Err(format!("{name}::{field_name} is at byte {size}, not at a multiple of {alignment}"));
            }
            members += &format!("    {} {field_name};\n", field_type.name);
            size += field_type.size;
        }
        if !size.is_multiple_of(STD140_ALIGNMENT) {
            return Err(format!("{name} has {size} bytes, which is not a multiple of {STD140_ALIGNMENT}"));
        }

        self.by_rust_name.insert(name, GlslType { name: name.into(), size, alignment: STD140_ALIGNMENT });
        Ok(format!("struct {name} {{\n{members}}};\n#define SIZE_OF_{name} {size}\n"))
    }
}

/// Declares a specialisation constant for each word of `SceneConstants`, and a function that puts the struct
/// together from them. Only a scalar can be a specialisation constant, so the struct cannot be one as a whole.
fn declare_folded_scene_constants(types: &TypeTable) -> Result<String, String> {
    let scene_constants =
        STRUCTS.iter().find(|source| source.name == "SceneConstants").ok_or("there is no SceneConstants")?;
    let mut declarations = String::new();
    let mut field_values = Vec::new();
    let mut word = 0;
    for field in scene_constants.fields {
        let field_type = types.translate(field.rust_type)?;
        let mut components = Vec::new();
        for _ in 0..field_type.size / WORD_BYTES {
            let constant = format!("SCENE_CONSTANT_{word}");
            declarations +=
                &format!("layout(constant_id = FIRST_SCENE_CONSTANT_ID + {word}) const float {constant} = 0.0;\n");
            components.push(constant);
            word += 1;
        }
        field_values.push(format!("{}({})", field_type.name, components.join(", ")));
    }
    let arguments = field_values.join(", ");
    Ok(format!(
        "{declarations}SceneConstants folded_scene_constants() {{\n    return SceneConstants({arguments});\n}}\n"
    ))
}
