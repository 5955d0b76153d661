//! The build script. It writes these files to `OUT_DIR`, from where the crate includes them:
//!
//! - `NAME.spv`, the SPIR-V of each shader in `glsl/`. Files that end in `.glsl` are only included by others.
//! - `patterns.bin`, the texels of the repeating patterns.
//! - `bundled_map.rs`, an expression that holds every file of the bundled map.
//!
//! It also writes `interface.glsl` there, for people and tools to read. The shaders get that text from memory.

mod interface;
mod noise;
mod patterns;

use shaderc::{CompileOptions, Compiler, EnvVersion, OptimizationLevel, ResolvedInclude, ShaderKind, TargetEnv};
use std::error::Error;
use std::path::{Path, PathBuf};
use std::{env, fs, process};

const SHADER_FOLDER: &str = "glsl";
/// The name under which shaders include the GLSL that `interface` generates.
const INTERFACE_FILE: &str = "interface.glsl";
/// These are compiled a second time, with `INDEXED` defined, and then have `indexed_` before their names.
const INDEXED_SHADERS: &[&str] =
    &["chunk.vert", "patch.vert", "patch.tesc", "patch.tese", "plain.frag", "surface.frag", "shore.frag"];
const BUNDLED_MAP_FOLDER: &str = "maps/island";

fn main() {
    println!("cargo::rerun-if-changed={SHADER_FOLDER}");
    println!("cargo::rerun-if-changed={BUNDLED_MAP_FOLDER}");
    let out_dir = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    // Returning the error would print its debug form, which puts a shader's messages all on one line.
    if let Err(error) = write_outputs(&out_dir) {
        eprintln!("{error}");
        process::exit(1);
    }
}

fn write_outputs(out_dir: &Path) -> Result<(), Box<dyn Error>> {
    compile_shaders(out_dir)?;
    fs::write(out_dir.join("patterns.bin"), patterns::mipmapped())?;
    list_bundled_map(out_dir)
}

fn compile_shaders(out_dir: &Path) -> Result<(), Box<dyn Error>> {
    let interface_glsl = interface::glsl()?;
    fs::write(out_dir.join(INTERFACE_FILE), &interface_glsl)?;

    let compiler = Compiler::new()?;
    let options = compile_options(interface_glsl.clone())?;
    let mut indexed_options = compile_options(interface_glsl)?;
    indexed_options.add_macro_definition("INDEXED", None);
    for entry in fs::read_dir(SHADER_FOLDER)? {
        let entry = entry?;
        let path = entry.path();
        let Some(kind) = shader_kind(&path) else { continue };
        let source = fs::read_to_string(&path)?;
        let name = entry.file_name().to_string_lossy().into_owned();
        let compile =
            |options| compiler.compile_into_spirv(&source, kind, &path.to_string_lossy(), "main", Some(options));
        fs::write(out_dir.join(format!("{name}.spv")), compile(&options)?.as_binary_u8())?;
        if INDEXED_SHADERS.contains(&name.as_str()) {
            fs::write(out_dir.join(format!("indexed_{name}.spv")), compile(&indexed_options)?.as_binary_u8())?;
        }
    }
    Ok(())
}

fn compile_options(interface_glsl: String) -> Result<CompileOptions<'static>, Box<dyn Error>> {
    let mut options = CompileOptions::new()?;
    // Later targets compile `discard` to an instruction that needs a further device feature.
    options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
    options.set_warnings_as_errors();
    if env::var("PROFILE")? == "debug" {
        options.set_generate_debug_info();
    }
    options.set_optimization_level(OptimizationLevel::Performance);
    options.set_include_callback(move |name, _, _, _| resolve_include(name, &interface_glsl));
    Ok(options)
}

/// Finds the text for `#include "name"`.
fn resolve_include(name: &str, interface_glsl: &str) -> Result<ResolvedInclude, String> {
    if name == INTERFACE_FILE {
        return Ok(ResolvedInclude { resolved_name: name.into(), content: interface_glsl.into() });
    }
    let path = format!("{SHADER_FOLDER}/{name}");
    let content = fs::read_to_string(&path).map_err(|cause| format!("{path}: {cause}"))?;
    Ok(ResolvedInclude { resolved_name: path, content })
}

/// The stage that a file's extension stands for, or `None` if the file is not a whole shader.
fn shader_kind(path: &Path) -> Option<ShaderKind> {
    match path.extension()?.to_str()? {
        "vert" => Some(ShaderKind::Vertex),
        "tesc" => Some(ShaderKind::TessControl),
        "tese" => Some(ShaderKind::TessEvaluation),
        "geom" => Some(ShaderKind::Geometry),
        "frag" => Some(ShaderKind::Fragment),
        _ => None,
    }
}

/// Writes a Rust slice that holds the name and the contents of each file of the bundled map.
fn list_bundled_map(out_dir: &Path) -> Result<(), Box<dyn Error>> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join(BUNDLED_MAP_FOLDER);
    let mut elements = Vec::new();
    for path in files_under(&root)? {
        // A map's files are named with forward slashes on every system.
        let name = path.strip_prefix(&root)?.to_string_lossy().replace('\\', "/");
        elements.push(format!("({name:?}, include_bytes!({path:?})),"));
    }
    // Sorting makes the output the same in whatever order the system lists a folder.
    elements.sort();
    fs::write(out_dir.join("bundled_map.rs"), format!("&[{}]", elements.concat()))?;
    Ok(())
}

/// Every file in a folder and in the folders within it.
fn files_under(folder: &Path) -> Result<Vec<PathBuf>, Box<dyn Error>> {
    let entries = fs::read_dir(folder).map_err(|cause| format!("{}: {cause}", folder.display()))?;
    let mut files = Vec::new();
    for entry in entries {
        let path = entry?.path();
        if path.is_dir() {
            files.extend(files_under(&path)?);
        } else {
            files.push(path);
        }
    }
    Ok(files)
}
