//! Holds the rows of a format that can only be read from start to end, so that any part can be had later.

use crate::source::context::{Context, Progress, SpillStore, file_name};
use crate::source::raster::{Raster, Rect, Window};
use crate::support::error::Result;
use bytemuck::Pod;
use glam::IVec2;
use std::path::Path;
use std::sync::Arc;

/// Collects a whole image as it is decoded, in memory if the budget allows and otherwise in the spill file.
pub struct RowWriter<'a, T> {
    size: IVec2,
    store: Store<T>,
    progress: &'a Progress,
}

enum Store<T> {
    Memory(Vec<T>),
    /// The values so far lie between two offsets in the spill file.
    Disk {
        spill: Arc<SpillStore>,
        start: u64,
        end: u64,
    },
}

impl<'a, T: Pod + Send + Sync> RowWriter<'a, T> {
    /// Makes room for the image in the file at `path`, and begins a stage of progress for it.
    pub fn new(path: &Path, size: IVec2, context: &Context<'a>) -> Self {
        let samples = Rect::of_size(size).area();
        let bytes = (samples * size_of::<T>()) as u64;
        context.progress.begin(format!("reading {}", file_name(path)), samples as u64);
        if let Some(note_about) = context.policy().whole_decode_note {
            context.note(note_about(&file_name(path)));
        }
        let spill = &context.resources.spill;
        let store = if spill.claim_memory(bytes) {
            Store::Memory(Vec::with_capacity(samples))
        } else {
            let start = spill.claim_disk(bytes);
            Store::Disk { spill: Arc::clone(spill), start, end: start }
        };
        Self { size, store, progress: context.progress }
    }

    /// Appends the next values, which run row by row from the north.
    pub fn push(&mut self, values: &[T]) -> Result<()> {
        match &mut self.store {
            Store::Memory(all) => all.extend_from_slice(values),
            Store::Disk { spill, end, .. } => {
                spill.write_at(*end, bytemuck::cast_slice(values))?;
                *end += size_of_val(values) as u64;
            }
        }
        self.progress.advance(values.len() as u64)
    }

    /// Every value must have been pushed.
    pub fn finish(self) -> Box<dyn Raster<T>> {
        match self.store {
            Store::Memory(values) => Box::new(Window { rect: Rect::of_size(self.size), values }),
            Store::Disk { spill, start, .. } => Box::new(Spilled { spill, start, size: self.size }),
        }
    }
}

/// An image that lies row by row in the spill file, from the offset `start`.
struct Spilled {
    spill: Arc<SpillStore>,
    start: u64,
    size: IVec2,
}

impl<T: Pod> Raster<T> for Spilled {
    fn size(&self) -> IVec2 {
        self.size
    }

    fn read(&self, rect: Rect) -> Result<Window<T>> {
        Window::from_rows(rect, self.size.x, |offset, row| self.spill.read_at(self.start + offset, row))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::source::context::ReadPolicy;

    #[test]
    fn inputs_that_share_the_scratch_file_read_back() {
        let folder = tempfile::tempdir().unwrap();
        let progress = Progress::default();
        let context = Context::new(&progress, folder.path(), ReadPolicy::EVERYTHING);
        assert!(context.resources.spill.claim_memory(SpillStore::MEMORY));

        let whole = Rect::of_size(IVec2::new(7, 5));
        let images = [1.0, -3.0].map(|scale| Window::from_fn(whole, |place| scale * (place.x + 10 * place.y) as f32));
        let mut rasters = Vec::new();
        for image in &images {
            let mut writer = RowWriter::new(Path::new("a"), whole.end, &context);
            for values in image.values.chunks(4) {
                writer.push(values).unwrap();
            }
            rasters.push(writer.finish());
        }

        let part = Rect::new(IVec2::new(2, 1), IVec2::new(4, 3));
        for (raster, image) in rasters.iter().zip(&images) {
            assert_eq!(raster.read(part).unwrap(), image.cropped(part));
        }
        assert_eq!(folder.path().read_dir().unwrap().count(), 0);
    }
}
