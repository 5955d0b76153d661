//! The blocks that stand alone: tiles of any texels, masks and whole files. All are without loss.

use super::streams::{Unpacked, compress};

/// The median of the west texel, the north texel and the plane through those and the north-west one.
#[inline]
fn predict(west: u8, north: u8, north_west: u8) -> u8 {
    let plane = i16::from(west) + i16::from(north) - i16::from(north_west);
    plane.max(west.min(north).into()).min(west.max(north).into()) as u8
}

/// Codes a square tile as three planes of residuals. Red's and blue's are less green's, since edges show in all three.
pub fn encode_tile(texels: &[[u8; 3]]) -> Result<Vec<u8>, String> {
    let side = texels.len().isqrt();
    let black = vec![[0; 3]; side];
    let mut north = black.as_flattened();
    let mut residuals = Vec::with_capacity(3 * texels.len());
    for row in texels.chunks(side).map(<[_]>::as_flattened) {
        residuals.extend((0..3).map(|channel| row[channel].wrapping_sub(north[channel])));
        let neighbours = row.iter().zip(north[3..].iter().zip(north));
        residuals.extend(
            row[3..]
                .iter()
                .zip(neighbours)
                .map(|(value, (&west, (&north, &north_west)))| value.wrapping_sub(predict(west, north, north_west))),
        );
        north = row;
    }
    let (residuals, _) = residuals.as_chunks::<3>();
    let red: Vec<_> = residuals.iter().map(|texel| texel[0].wrapping_sub(texel[1])).collect();
    let green: Vec<_> = residuals.iter().map(|texel| texel[1]).collect();
    let blue: Vec<_> = residuals.iter().map(|texel| texel[2].wrapping_sub(texel[1])).collect();
    compress(&[&red, &green, &blue])
}

pub fn decode_tile(block: &[u8], side: usize) -> Result<Vec<[u8; 3]>, String> {
    let block = Unpacked::of(block)?;
    let planes = block.streams::<3>()?;
    if planes.iter().any(|plane| plane.len() != side * side) {
        return Err(format!("is not {side} by {side} texels"));
    }
    let mut texels = Vec::with_capacity(side * side);
    // Each texel of this row is replaced in turn by the one to its south.
    let mut row = vec![[0u8; 3]; side];
    for start in (0..side * side).step_by(side) {
        let [reds, greens, blues] = planes.map(|plane| &plane[start..][..side]);
        let mut west = [0; 3];
        let mut north_west = [0; 3];
        for (column, texel) in row.iter_mut().enumerate() {
            let green = greens[column];
            let residuals = [reds[column].wrapping_add(green), green, blues[column].wrapping_add(green)];
            let north = *texel;
            for channel in 0..3 {
                let prediction = predict(west[channel], north[channel], north_west[channel]);
                west[channel] = prediction.wrapping_add(residuals[channel]);
            }
            north_west = north;
            *texel = west;
        }
        texels.extend_from_slice(&row);
    }
    Ok(texels)
}

/// Codes a square mask as its changes from row to row. The block of a white mask is empty.
pub fn encode_mask(greys: &[u8]) -> Result<Vec<u8>, String> {
    if greys.iter().fold(u8::MAX, |bits, grey| bits & grey) == u8::MAX {
        return Ok(Vec::new());
    }
    let side = greys.len().isqrt();
    let mut changes = Vec::with_capacity(greys.len());
    changes.extend_from_slice(&greys[..side]);
    changes.extend(greys[side..].iter().zip(greys).map(|(grey, north)| grey ^ north));
    encode_file(&changes)
}

/// The greys of a mask that is `side` samples wide, or `None` if it is white.
pub fn decode_mask(block: &[u8], side: usize) -> Result<Option<Vec<u8>>, String> {
    if block.is_empty() {
        return Ok(None);
    }
    let mut greys = decode_file(block)?;
    if greys.len() != side * side {
        return Err(format!("is not {side} by {side} samples"));
    }
    for start in (side..greys.len()).step_by(side) {
        let (north, row) = greys[start - side..start + side].split_at_mut(side);
        row.iter_mut().zip(north).for_each(|(grey, north)| *grey ^= *north);
    }
    Ok(Some(greys))
}

pub fn encode_file(bytes: &[u8]) -> Result<Vec<u8>, String> {
    compress(&[bytes])
}

pub fn decode_file(block: &[u8]) -> Result<Vec<u8>, String> {
    let block = Unpacked::of(block)?;
    let [bytes] = block.streams()?;
    Ok(bytes.to_vec())
}
