//! Reads the shaders' SPIR-V for what GLSL leaves undefined or inexact. A CPU driver forgives these, so no picture
//! shows them.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::ops::RangeInclusive;
use std::path::Path;

// The numbers of the SPIR-V specification.
const HEADER_WORDS: usize = 5;
const OP_EXT_INST: u32 = 12;
const OP_CONSTANT: u32 = 43;
const OP_FUNCTION: u32 = 54;
const OP_LOAD: u32 = 61;
const OP_STORE: u32 = 62;
const OP_ACCESS_CHAIN: u32 = 65;
const OP_DECORATE: u32 = 71;
const OP_VECTOR_SHUFFLE: u32 = 79;
const OP_COMPOSITE_EXTRACT: u32 = 81;
const OP_COMPOSITE_INSERT: u32 = 82;
const OPS_THAT_SAMPLE: RangeInclusive<u32> = 87..=98;
const OPS_WITH_IMPLICIT_LOD: [u32; 5] = [87, 89, 91, 93, 105];
const OPS_THAT_DIFFERENTIATE: RangeInclusive<u32> = 207..=215;
/// Composites, conversions, arithmetic, comparisons and bits, whose operands are all ids unless named above.
const OPS_THAT_COMPUTE: RangeInclusive<u32> = 77..=205;
const OP_PHI: u32 = 245;
const DECORATION_CENTROID: u32 = 16;
// And those of its GLSL.std.450 instructions.
const CLAMP: u32 = 43;
const SMOOTH_STEP: u32 = 49;

struct Instruction {
    opcode: u32,
    /// For one that has a result, these are its type, the result, and then the operands.
    words: Vec<u32>,
}

impl Instruction {
    /// The ids from which the result is computed. A clamp's bounds do not count, since they only limit a value.
    fn inputs(&self) -> &[u32] {
        match self.opcode {
            OP_EXT_INST if self.words[3] == CLAMP => &self.words[4..5],
            OP_EXT_INST => &self.words[4..],
            OP_LOAD | OP_COMPOSITE_EXTRACT => &self.words[2..3],
            OP_VECTOR_SHUFFLE | OP_COMPOSITE_INSERT => &self.words[2..4],
            opcode if OPS_THAT_SAMPLE.contains(&opcode) => &self.words[2..4],
            OP_ACCESS_CHAIN | OP_PHI => &self.words[2..],
            opcode if OPS_THAT_COMPUTE.contains(&opcode) => self.words.get(2..).unwrap_or_default(),
            _ => &[],
        }
    }

    /// The id whose derivatives this takes, by name or to choose a mip level.
    fn differentiated(&self) -> Option<u32> {
        if OPS_THAT_DIFFERENTIATE.contains(&self.opcode) {
            return Some(self.words[2]);
        }
        OPS_WITH_IMPLICIT_LOD.contains(&self.opcode).then(|| self.words[3])
    }
}

struct Shader {
    name: String,
    instructions: Vec<Instruction>,
}

impl Shader {
    fn parse(name: String, bytes: &[u8]) -> Self {
        let words: Vec<u32> = bytes.as_chunks().0.iter().map(|word| u32::from_ne_bytes(*word)).collect();
        let mut rest = &words[HEADER_WORDS..];
        let mut instructions = Vec::new();
        while let Some(first) = rest.first() {
            let length = (first >> 16) as usize;
            instructions.push(Instruction { opcode: first & 0xffff, words: rest[1..length].to_vec() });
            rest = &rest[length..];
        }
        Self { name, instructions }
    }

    fn with_opcode(&self, opcode: u32) -> impl Iterator<Item = &Instruction> {
        self.instructions.iter().filter(move |instruction| instruction.opcode == opcode)
    }

    /// The centroid inputs, and every id that is computed from one.
    fn centroid_values(&self) -> HashSet<u32> {
        let decorations = self.with_opcode(OP_DECORATE).filter(|decoration| decoration.words[1] == DECORATION_CENTROID);
        let mut values: HashSet<u32> = decorations.map(|decoration| decoration.words[0]).collect();
        let bases: HashMap<u32, u32> =
            self.with_opcode(OP_ACCESS_CHAIN).map(|chain| (chain.words[1], chain.words[2])).collect();
        // A loop can carry a value back to an earlier instruction, so this goes round until it finds no more.
        loop {
            let known = values.len();
            for instruction in &self.instructions {
                if instruction.opcode == OP_STORE && values.contains(&instruction.words[1]) {
                    let pointer = instruction.words[0];
                    values.insert(*bases.get(&pointer).unwrap_or(&pointer));
                } else if instruction.inputs().iter().any(|input| values.contains(input)) {
                    values.insert(instruction.words[1]);
                }
            }
            if values.len() == known {
                return values;
            }
        }
    }
}

fn shaders() -> Vec<Shader> {
    let mut shaders = Vec::new();
    for entry in fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/glsl")).unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if !name.ends_with(".glsl") {
            let bytes = fs::read(Path::new(env!("OUT_DIR")).join(format!("{name}.spv"))).unwrap();
            // Some are compiled a second time, for devices with an image table.
            let indexed_name = format!("indexed_{name}");
            if let Ok(bytes) = fs::read(Path::new(env!("OUT_DIR")).join(format!("{indexed_name}.spv"))) {
                shaders.push(Shader::parse(indexed_name, &bytes));
            }
            shaders.push(Shader::parse(name, &bytes));
        }
    }
    shaders
}

/// Along a triangle's edges, the points at which neighbouring pixels take a centroid value are not a pixel apart.
#[test]
fn no_derivative_is_taken_of_a_centroid_value() {
    let mut checked = 0;
    let mut wrong = Vec::new();
    for shader in shaders() {
        assert_eq!(shader.with_opcode(OP_FUNCTION).count(), 1, "{}: this test follows no calls", shader.name);
        let centroid_values = shader.centroid_values();
        for id in shader.instructions.iter().filter_map(Instruction::differentiated) {
            checked += usize::from(!centroid_values.is_empty());
            if centroid_values.contains(&id) {
                wrong.push(shader.name.clone());
            }
        }
    }
    assert!(checked > 0);
    assert!(wrong.is_empty(), "use `fragment_steps` in {wrong:?}");
}

/// GLSL leaves `smoothstep` undefined unless its first edge is below its second.
#[test]
fn the_edges_of_every_smoothstep_are_constants_that_rise() {
    let mut checked = 0;
    let mut wrong = Vec::new();
    for shader in shaders() {
        let constants: HashMap<u32, f32> = shader
            .with_opcode(OP_CONSTANT)
            .map(|constant| (constant.words[1], f32::from_bits(constant.words[2])))
            .collect();
        for call in shader.with_opcode(OP_EXT_INST).filter(|call| call.words[3] == SMOOTH_STEP) {
            let edges = constants.get(&call.words[4]).zip(constants.get(&call.words[5]));
            checked += 1;
            if !edges.is_some_and(|(first, second)| first < second) {
                wrong.push(format!("{}: {edges:?}", shader.name));
            }
        }
    }
    assert!(checked > 0);
    assert!(wrong.is_empty(), "use `smooth_between` in {wrong:?}");
}
