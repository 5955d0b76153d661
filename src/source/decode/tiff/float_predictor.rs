//! Undoes TIFF's floating-point predictor on one band of 32-bit floats, which is how most large DEMs are stored.
//!
//! A row is stored as four planes of bytes, from the most significant, and each byte as its difference from the one
//! before. The `tiff` crate takes longer to undo that than to inflate it, since its running sum goes through memory.

/// Turns whole rows of `width` stored samples into floats in this machine's byte order.
pub fn undo(rows: &mut [u8], width: usize) {
    let mut planes = vec![0; width * size_of::<f32>()];
    for row in rows.chunks_exact_mut(planes.len()) {
        let mut sum = 0u8;
        for (byte, &difference) in planes.iter_mut().zip(&*row) {
            sum = sum.wrapping_add(difference);
            *byte = sum;
        }

        let [first, second, third, fourth] = [0, 1, 2, 3].map(|plane| &planes[plane * width..][..width]);
        let (samples, _) = row.as_chunks_mut();
        for (column, sample) in samples[..width].iter_mut().enumerate() {
            *sample = u32::from_be_bytes([first[column], second[column], third[column], fourth[column]]).to_ne_bytes();
        }
    }
}
