//! Rewrites OBJ and MTL text, as programs write it, in the plain form that `tobj` reads.
//!
//! Faults are found here, where their line numbers are known. Writing to a `String` cannot fail, so the results of
//! `writeln!` are ignored.

use glam::Vec3;
use std::fmt::Write;

/// One statement, with its continuation lines joined and its comment removed.
struct Statement {
    /// The number of its first line, from 1.
    line: usize,
    keyword: String,
    /// All that follows the keyword, trimmed.
    arguments: String,
}

impl Statement {
    fn parse(line: usize, text: &str) -> Self {
        let (keyword, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
        let arguments = without_comment(keyword, rest).trim();
        Self { line, keyword: keyword.to_owned(), arguments: arguments.to_owned() }
    }
}

fn statements(source: &str) -> impl Iterator<Item = Statement> {
    let mut lines = source.lines().map(str::trim).enumerate().filter(|(_, text)| !text.starts_with('#'));
    std::iter::from_fn(move || {
        let (index, first_line) = lines.next()?;
        let mut joined = first_line.to_owned();
        while joined.ends_with('\\') {
            joined.pop();
            joined.push(' ');
            if let Some((_, continuation)) = lines.next() {
                joined.push_str(continuation);
            }
        }
        Some(Statement::parse(index + 1, &joined))
    })
}

/// Cuts a trailing comment from the text that follows `keyword`.
fn without_comment<'a>(keyword: &str, text: &'a str) -> &'a str {
    let holds_name = keyword.contains("mtl") || is_texture_keyword(keyword);
    for (position, _) in text.match_indices('#') {
        let before = &text[..position];
        let starts_word = before.is_empty() || before.ends_with(char::is_whitespace);
        let precedes_digit = text[position + 1..].starts_with(|next: char| next.is_ascii_digit());
        // 3ds Max puts this mark in names, as in `Material #25`.
        let is_part_of_name = holds_name && (!starts_word || precedes_digit);
        if !is_part_of_name {
            return before;
        }
    }
    text
}

fn is_texture_keyword(keyword: &str) -> bool {
    keyword.starts_with("map_") || matches!(keyword, "bump" | "norm")
}

/// The words of `text` as numbers, if they all are. A decimal comma is read as a point.
fn numbers(text: &str) -> Option<Vec<f32>> {
    text.split_whitespace().map(|word| word.replace(',', ".").parse().ok()).collect()
}

/// Rewrites an OBJ file so that every face is a triangle, and each material library has a line of its own.
pub fn plain_obj(source: &str) -> Result<String, String> {
    let mut writer = ObjWriter::default();
    for statement in statements(source) {
        writer.add(&statement).map_err(|cause| format!("line {}: {cause}", statement.line))?;
    }
    Ok(writer.text)
}

/// The plain OBJ text so far, and what it has defined for faces to refer to.
#[derive(Default)]
struct ObjWriter {
    text: String,
    positions: Vec<Vec3>,
    texcoord_count: usize,
    normal_count: usize,
}

impl ObjWriter {
    fn add(&mut self, statement: &Statement) -> Result<(), String> {
        let arguments = statement.arguments.as_str();
        match statement.keyword.as_str() {
            "v" => {
                let position = self.add_vector(statement, 3)?;
                if !position.is_finite() {
                    return Err("a vertex is not a finite number".into());
                }
                self.positions.push(position);
            }
            "vt" => {
                self.add_vector(statement, 1)?;
                self.texcoord_count += 1;
            }
            "vn" => {
                self.add_vector(statement, 3)?;
                self.normal_count += 1;
            }
            "f" => self.add_face(arguments)?,
            "mtllib" => self.add_libraries(arguments),
            "usemtl" => {
                let name = if arguments.is_empty() { "(none)" } else { arguments };
                let _ = writeln!(self.text, "usemtl {name}");
            }
            "o" | "g" => self.text.push_str("g part\n"),
            _ => {}
        }
        Ok(())
    }

    /// Writes a statement that must have at least `fewest` numbers with exactly three, and returns them.
    fn add_vector(&mut self, statement: &Statement, fewest: usize) -> Result<Vec3, String> {
        let keyword = &statement.keyword;
        let values = match numbers(&statement.arguments) {
            Some(values) if values.len() >= fewest => values,
            _ => return Err(format!("{keyword} needs {fewest} or more numbers")),
        };
        let vector = Vec3::from([0, 1, 2].map(|axis| values.get(axis).copied().unwrap_or(0.0)));
        let _ = writeln!(self.text, "{keyword} {} {} {}", vector.x, vector.y, vector.z);
        Ok(vector)
    }

    fn add_face(&mut self, arguments: &str) -> Result<(), String> {
        let corners: Vec<_> = arguments.split_whitespace().collect();
        let mut polygon = Vec::with_capacity(corners.len());
        for corner in &corners {
            let Some(position) = self.position_of(corner) else {
                return Err(format!("the corner {corner:?} names something that is not defined above it"));
            };
            polygon.push(position);
        }
        for [a, b, c] in triangulate(&polygon) {
            let _ = writeln!(self.text, "f {} {} {}", corners[a], corners[b], corners[c]);
        }
        Ok(())
    }

    /// The position of a face's corner such as `3/1/-2`, if all that the corner refers to has been defined.
    fn position_of(&self, corner: &str) -> Option<Vec3> {
        let mut references = corner.split('/');
        let position = resolve_reference(references.next()?, self.positions.len())?;
        for count in [self.texcoord_count, self.normal_count] {
            let reference = references.next().unwrap_or("");
            if !reference.is_empty() {
                resolve_reference(reference, count)?;
            }
        }
        let has_too_many = references.next().is_some();
        if has_too_many { None } else { Some(self.positions[position]) }
    }

    fn add_libraries(&mut self, arguments: &str) {
        let words: Vec<_> = arguments.split(' ').collect();
        // A name may have spaces in it, so only an extension ends one.
        let ends_name = |word: &&str| word.to_lowercase().trim_end_matches('"').ends_with(".mtl");
        for words_of_name in words.split_inclusive(ends_name) {
            let joined = words_of_name.join(" ");
            let name = joined.trim().trim_matches('"');
            if !name.is_empty() {
                let _ = writeln!(self.text, "mtllib {name}");
            }
        }
    }
}

/// The index from 0 of one of `count` items. OBJ counts them from 1, or back from the last if the number is negative.
fn resolve_reference(text: &str, count: usize) -> Option<usize> {
    let number: isize = text.parse().ok()?;
    let index = if number < 0 { count.checked_add_signed(number)? } else { (number as usize).checked_sub(1)? };
    (index < count).then_some(index)
}

/// Cuts a polygon into triangles that keep its winding: a fan if none of the fan's triangles is turned over, and
/// otherwise by ear clipping.
fn triangulate(polygon: &[Vec3]) -> Vec<[usize; 3]> {
    let area_vector = |[a, b, c]: [usize; 3]| (polygon[b] - polygon[a]).cross(polygon[c] - polygon[a]);
    let fan: Vec<_> = (2..polygon.len()).map(|corner| [0, corner - 1, corner]).collect();
    let Some(normal) = fan.iter().copied().map(area_vector).sum::<Vec3>().try_normalize() else {
        return fan;
    };
    let is_turned_over = |triangle: [usize; 3]| area_vector(triangle).dot(normal) < 0.0;
    if !fan.iter().copied().any(is_turned_over) {
        return fan;
    }

    let (u_axis, v_axis) = normal.any_orthonormal_pair();
    let in_plane = |&point: &Vec3| [u_axis, v_axis].map(|axis| f64::from(axis.dot(point - polygon[0])));
    let mut indices = Vec::<usize>::new();
    earcut::Earcut::new().earcut(polygon.iter().map(in_plane), &[], &mut indices);
    let (triangles, _) = indices.as_chunks();
    triangles.iter().map(|&[a, b, c]| if is_turned_over([a, b, c]) { [a, c, b] } else { [a, b, c] }).collect()
}

/// Rewrites an MTL file with three numbers to each colour, and without the statements that are empty or not used.
pub fn plain_mtl(source: &str) -> Result<String, String> {
    let mut text = String::new();
    for Statement { line, keyword, arguments } in statements(source) {
        let values = numbers(&arguments);
        match keyword.as_str() {
            "Kd" | "Ks" | "Ke" => {
                let [red, green, blue] = match values.as_deref() {
                    Some(&[grey]) => [grey; 3],
                    Some(&[red, green, blue, ..]) => [red, green, blue],
                    Some(_) => return Err(format!("the colour on line {line} must be one number or three")),
                    None => continue,
                };
                let _ = writeln!(text, "{keyword} {red} {green} {blue}");
            }
            "Ns" | "d" | "Tr" => {
                if let Some([value, ..]) = values.as_deref() {
                    let _ = writeln!(text, "{keyword} {value}");
                }
            }
            _ if arguments.is_empty() => {}
            _ if keyword == "newmtl" || is_texture_keyword(&keyword) => {
                let _ = writeln!(text, "{keyword} {arguments}");
            }
            _ => {}
        }
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_colour_is_one_number_or_three_and_empty_maps_are_dropped() {
        let plain = plain_mtl(" Kd 0.5 # grey\nKs 1 0 0\nmap_Ka\nNs 9").unwrap();
        assert_eq!(plain, "Kd 0.5 0.5 0.5\nKs 1 0 0\nNs 9\n");
        for line in ["Ke", "Kd 1 0"] {
            assert!(plain_mtl(&format!("newmtl a\n{line}")).unwrap_err().contains("line 2"));
        }
    }

    #[test]
    fn statements_are_joined_and_trimmed_and_faults_give_the_line() {
        let lines = [
            "# C:\\",
            "  mtllib a b.mtl c.MTL # two",
            "usemtl Stone #25",
            "v 0 0 \\",
            " 0",
            "\tv 1 0 0#x",
            "v 0 1 0",
            "f 1 2 \\",
            "-1 # face",
        ];
        let source = lines.join("\n");
        let plain = "mtllib a b.mtl\nmtllib c.MTL\nusemtl Stone #25\nv 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 -1\n";
        assert_eq!(plain_obj(&source).unwrap(), plain);
        for bad in ["f 1 2 4", "f 1/1 2 3", "v 1 2", "f 0 1 2"] {
            assert!(plain_obj(&format!("{source}\n{bad}")).unwrap_err().starts_with("line 10:"), "{bad}");
        }
    }

    #[test]
    fn a_concave_face_keeps_its_area_and_winding_from_any_corner() {
        let letter_u = [[0, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3]];
        let mut polygon = letter_u.map(|[x, z]| Vec3::new(x as f32, 5.0, z as f32));
        for _ in 0..polygon.len() {
            polygon.rotate_left(1);
            let mut total_area = 0.0;
            for [a, b, c] in triangulate(&polygon) {
                let area = (polygon[c] - polygon[a]).cross(polygon[b] - polygon[a]).y / 2.0;
                assert!(area >= 0.0);
                total_area += area;
            }
            assert_eq!(total_area, 7.0);
        }
    }
}
