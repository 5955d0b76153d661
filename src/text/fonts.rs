//! Finds a face for each character: the bundled one, or else one of the system's.
//!
//! The bundled face is Inter Medium 3.019, under the licence in `fonts/LICENSE-OFL`. `docs/overlay-drawing.md` says
//! how it was subset.

use harfrust::ShaperData;
use rustc_hash::FxHashMap;
use skrifa::instance::{LocationRef, Size};
use skrifa::outline::{Engine, HintingInstance, HintingOptions, SmoothMode, Target};
use skrifa::{FontRef, MetadataProvider};
use std::borrow::Cow;
use std::ops::RangeInclusive;

const BUNDLED_FONT: &[u8] = include_bytes!("../../fonts/Inter-Medium.otf");
/// The weight of the bundled face, which the system's faces should come near.
const BUNDLED_WEIGHT: u16 = 500;

/// Hinting moves outlines only up and down, so that level strokes are crisp and the shaper's advances stay right.
const VERTICAL_HINTING: Target =
    Target::Smooth { mode: SmoothMode::Light, symmetric_rendering: true, preserve_linear_metrics: true };

/// The place of a face among those that have been loaded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FaceNumber(usize);

/// One face of a font file.
pub struct Typeface {
    file: Cow<'static, [u8]>,
    index_in_file: u32,
    pub shaper_data: ShaperData,
    /// The hinter for the size that was last drawn. It is slow to make.
    hinter: Option<HintingInstance>,
}

impl Typeface {
    fn new(file: Cow<'static, [u8]>, index_in_file: u32) -> Option<Self> {
        let shaper_data = ShaperData::new(&FontRef::from_index(&file, index_in_file).ok()?);
        Some(Self { file, index_in_file, shaper_data, hinter: None })
    }

    pub fn font(&self) -> Option<FontRef<'_>> {
        FontRef::from_index(&self.file, self.index_in_file).ok()
    }

    /// Sees to it that [`hinter`](Self::hinter) is for this many pixels to the em.
    pub fn hint_at(&mut self, size: f32) {
        let size = Size::new(size);
        if self.hinter.as_ref().is_some_and(|hinter| hinter.size() == size) {
            return;
        }
        // The automatic hinter treats all faces alike, and runs no program from a font.
        let options = HintingOptions { engine: Engine::Auto(None), target: VERTICAL_HINTING };
        let outlines = self.font().map(|font| font.outline_glyphs());
        self.hinter =
            outlines.and_then(|outlines| HintingInstance::new(&outlines, size, LocationRef::default(), options).ok());
    }

    pub fn hinter(&self) -> Option<&HintingInstance> {
        self.hinter.as_ref()
    }
}

/// The faces that have been needed so far.
pub struct Fonts {
    /// The bundled face is the first.
    faces: Vec<Typeface>,
    /// The system's fonts, once a character has needed them.
    system: Option<SystemFonts>,
    chosen: FxHashMap<char, FaceNumber>,
    has_warned: bool,
}

impl Fonts {
    pub fn new() -> Self {
        let faces = Typeface::new(BUNDLED_FONT.into(), 0).into_iter().collect();
        Self { faces, system: None, chosen: FxHashMap::default(), has_warned: false }
    }

    pub fn face(&self, FaceNumber(number): FaceNumber) -> &Typeface {
        &self.faces[number]
    }

    pub fn face_mut(&mut self, FaceNumber(number): FaceNumber) -> &mut Typeface {
        &mut self.faces[number]
    }

    /// The face to draw a character with. If none has it, this is the bundled face, which draws a box.
    pub fn face_for(&mut self, character: char) -> FaceNumber {
        if let Some(&face) = self.chosen.get(&character) {
            return face;
        }
        let loaded = (0..self.faces.len()).map(FaceNumber).find(|&face| self.covers(face, character));
        // The shaper draws nothing for a direction mark or a joiner, so any face will do for one.
        let found = loaded.or(is_invisible(character).then_some(FaceNumber(0)));
        let found = found.or_else(|| self.load_system_face(character));
        if found.is_none() && !self.has_warned {
            self.has_warned = true;
            let code = u32::from(character);
            tracing::warn!("no font here has U+{code:04X}, so it is drawn as a box; install one, such as Noto Sans");
        }
        let face = found.unwrap_or(FaceNumber(0));
        self.chosen.insert(character, face);
        face
    }

    fn covers(&self, face: FaceNumber, character: char) -> bool {
        self.face(face).font().is_some_and(|font| has_outline(&font, character))
    }

    fn load_system_face(&mut self, character: char) -> Option<FaceNumber> {
        let face = self.system.get_or_insert_with(SystemFonts::find).load_face_with(character)?;
        self.faces.push(face);
        Some(FaceNumber(self.faces.len() - 1))
    }
}

fn is_invisible(character: char) -> bool {
    matches!(character, '\u{ad}' | '\u{61c}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

/// Whether a font can draw a character. One that has only a picture for it, as emoji fonts do, cannot.
fn has_outline(font: &FontRef, character: char) -> bool {
    font.charmap().map(character).is_some_and(|glyph| font.outline_glyphs().get(glyph).is_some())
}

/// The faces that are installed, with those most like the bundled one first.
struct SystemFonts {
    database: fontdb::Database,
    /// The faces, each with the characters that it maps once those have been read.
    candidates: Vec<Candidate>,
}

struct Candidate {
    id: fontdb::ID,
    /// Runs of characters, in rising order. With these, a file is opened once however many characters it lacks.
    mapped: Option<Vec<RangeInclusive<u32>>>,
}

impl SystemFonts {
    fn find() -> Self {
        let mut database = fontdb::Database::new();
        database.load_system_fonts();
        let mut faces: Vec<_> = database.faces().collect();
        faces.sort_by_key(|face| {
            let is_slanted = face.style != fontdb::Style::Normal;
            let is_stretched = face.stretch != fontdb::Stretch::Normal;
            let lacks_sans = !face.post_script_name.contains("Sans");
            let weight_gap = face.weight.0.abs_diff(BUNDLED_WEIGHT);
            // The name comes last, so that the choice does not depend on the order in which folders are listed.
            (is_slanted, is_stretched, face.monospaced, weight_gap, lacks_sans, &face.post_script_name)
        });
        let candidates = faces.iter().map(|face| Candidate { id: face.id, mapped: None }).collect();
        Self { database, candidates }
    }

    fn load_face_with(&mut self, character: char) -> Option<Typeface> {
        let code = u32::from(character);
        self.candidates.iter_mut().find_map(|Candidate { id, mapped }| {
            let read_mapped = || self.database.with_face_data(*id, mapped_runs).unwrap_or_default();
            let runs = mapped.get_or_insert_with(read_mapped);
            let run = runs.get(runs.partition_point(|run| *run.end() < code))?;
            if !run.contains(&code) {
                return None;
            }
            self.database.with_face_data(*id, |file, index| {
                let can_draw = has_outline(&FontRef::from_index(file, index).ok()?, character);
                if can_draw { Typeface::new(file.to_vec().into(), index) } else { None }
            })?
        })
    }
}

/// The runs of characters that a face of a font file maps, in rising order.
fn mapped_runs(file: &[u8], index: u32) -> Vec<RangeInclusive<u32>> {
    let Ok(font) = FontRef::from_index(file, index) else { return Vec::new() };
    let mut runs = Vec::<RangeInclusive<u32>>::new();
    for (code, _) in font.charmap().mappings() {
        match runs.last_mut() {
            Some(run) if run.end().checked_add(1) == Some(code) => *run = *run.start()..=code,
            _ => runs.push(code..=code),
        }
    }
    runs
}
