//! Turns a SPIR-V module's specialisation constants into plain constants, for a driver that would not fold them.
//!
//! An instruction is a word with its length above its opcode, and then its operands. A constant's first two operands
//! are its type and its own id.

use std::collections::HashMap;

const HEADER_WORDS: usize = 5;

const OP_CONSTANT_TRUE: u32 = 41;
const OP_CONSTANT_FALSE: u32 = 42;
const OP_CONSTANT: u32 = 43;
const OP_CONSTANT_COMPOSITE: u32 = 44;
const OP_SPEC_CONSTANT_TRUE: u32 = 48;
const OP_SPEC_CONSTANT_FALSE: u32 = 49;
const OP_SPEC_CONSTANT: u32 = 50;
const OP_SPEC_CONSTANT_COMPOSITE: u32 = 51;
const OP_SPEC_CONSTANT_OP: u32 = 52;
const OP_DECORATE: u32 = 71;
const OP_LOGICAL_OR: u32 = 166;
const OP_LOGICAL_AND: u32 = 167;
const OP_LOGICAL_NOT: u32 = 168;
const DECORATION_SPEC_ID: u32 = 1;

/// The module with `values[n]` for the constant whose ID is `n`. It is `None` if the module derives a constant by more
/// than the logic of flags, and it must then be specialised by the driver.
pub(super) fn frozen(module: &[u32], values: &[u32]) -> Option<Vec<u32>> {
    let (header, mut rest) = module.split_at_checked(HEADER_WORDS)?;
    let mut result = header.to_vec();
    // The value of each specialisation constant, by its id in the module. Decorations come before constants.
    let mut known = HashMap::new();
    while let Some(&first_word) = rest.first() {
        let (instruction, later) = rest.split_at_checked((first_word >> 16).max(1) as usize)?;
        rest = later;
        let mut emit = |opcode: u32, operands: &[u32]| {
            result.push((operands.len() as u32 + 1) << 16 | opcode);
            result.extend(operands);
        };
        let boolean = |value: u32| if value == 0 { OP_CONSTANT_FALSE } else { OP_CONSTANT_TRUE };

        match (first_word & 0xFFFF, &instruction[1..]) {
            (OP_DECORATE, &[id, DECORATION_SPEC_ID, constant_id]) => {
                known.insert(id, *values.get(constant_id as usize)?);
            }
            (OP_SPEC_CONSTANT_TRUE | OP_SPEC_CONSTANT_FALSE, &[kind, id]) => {
                emit(boolean(*known.get(&id)?), &[kind, id])
            }
            (OP_SPEC_CONSTANT, &[kind, id, _default]) => emit(OP_CONSTANT, &[kind, id, *known.get(&id)?]),
            (OP_SPEC_CONSTANT_COMPOSITE, operands) => emit(OP_CONSTANT_COMPOSITE, operands),
            (OP_SPEC_CONSTANT_OP, &[kind, id, operation, ref arguments @ ..]) => {
                let arguments = arguments.iter().map(|id| known.get(id).copied()).collect::<Option<Vec<_>>>()?;
                let value = match (operation, &arguments[..]) {
                    (OP_LOGICAL_OR, [a, b]) => a | b,
                    (OP_LOGICAL_AND, [a, b]) => a & b,
                    (OP_LOGICAL_NOT, [a]) => a ^ 1,
                    _ => return None,
                };
                known.insert(id, value);
                emit(boolean(value), &[kind, id]);
            }
            (OP_SPEC_CONSTANT, _) => return None,
            (opcode, operands) => emit(opcode, operands),
        }
    }
    Some(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn module(instructions: &[&[u32]]) -> Vec<u32> {
        let mut words = vec![0; HEADER_WORDS];
        for instruction in instructions {
            words.push((instruction.len() as u32) << 16 | instruction[0]);
            words.extend(&instruction[1..]);
        }
        words
    }

    #[test]
    fn flags_numbers_and_what_follows_from_them_become_constants() {
        let specialisable = module(&[
            &[OP_DECORATE, 10, DECORATION_SPEC_ID, 0],
            &[OP_DECORATE, 11, DECORATION_SPEC_ID, 1],
            &[OP_DECORATE, 20, 30, 0],
            &[OP_SPEC_CONSTANT_FALSE, 2, 10],
            &[OP_SPEC_CONSTANT, 3, 11, 0],
            &[OP_SPEC_CONSTANT_OP, 2, 12, OP_LOGICAL_NOT, 10],
            &[OP_SPEC_CONSTANT_OP, 2, 13, OP_LOGICAL_OR, 10, 12],
        ]);
        let expected = module(&[
            &[OP_DECORATE, 20, 30, 0],
            &[OP_CONSTANT_TRUE, 2, 10],
            &[OP_CONSTANT, 3, 11, 77],
            &[OP_CONSTANT_FALSE, 2, 12],
            &[OP_CONSTANT_TRUE, 2, 13],
        ]);
        assert_eq!(frozen(&specialisable, &[1, 77]), Some(expected));
        assert_eq!(frozen(&module(&[&[OP_SPEC_CONSTANT_OP, 3, 12, 128]]), &[]), None);
    }
}
