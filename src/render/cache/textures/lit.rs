//! Lit tiles, which take the place of a colour tile and a normal tile while the light is the map's own.
//!
//! A lit tile depends on the map alone, so it never goes out of date. Under any other light the ground is drawn from
//! the two tiles. When the light changes, tiles of the one kind stand in until those of the other are as sharp.

use super::{Chain, Content, TextureCache, TileUse, Wanted};
use crate::lod::view::{Detail, View};
use crate::map::quad::Node;
use crate::map::texture_tree::Layer;

/// The tiles that ground is drawn with when it has no surface tiles.
pub enum MapTiles {
    Lit(TileUse),
    Unlit { color: TileUse, normal: TileUse },
}

impl TextureCache {
    /// The sharpest tiles that are resident, cover `node`, and are of use from `distance` metres away.
    pub fn acquire(&mut self, view: &View, detail: Detail, node: Node, distance: f32) -> MapTiles {
        let prefers_lit = self.prefers_lit(node);
        let mut chain = |content, wanted| self.acquire_chain(view, detail, node, content, distance, wanted);
        let unlit_contents = [Layer::Color, Layer::Normal].map(Content::from);
        let steps_short = |[color, normal]: &[Chain; 2]| color.steps_short.max(normal.steps_short);

        if prefers_lit {
            let lit = chain(Content::Lit, Wanted::Yes);
            if lit.steps_short > 0 {
                let unlit = unlit_contents.map(|content| chain(content, Wanted::IfResident));
                if steps_short(&unlit) < lit.steps_short {
                    return self.unlit_tiles(unlit);
                }
            }
            return MapTiles::Lit(self.tile_or_blank(lit, Content::Lit));
        }

        let unlit = unlit_contents.map(|content| chain(content, Wanted::Yes));
        if steps_short(&unlit) > 0 {
            let lit = chain(Content::Lit, Wanted::IfResident);
            if lit.sharpest.is_some() && lit.steps_short < steps_short(&unlit) {
                return MapTiles::Lit(self.tile_or_blank(lit, Content::Lit));
            }
        }
        self.unlit_tiles(unlit)
    }

    fn unlit_tiles(&self, [color, normal]: [Chain; 2]) -> MapTiles {
        let color = self.tile_or_blank(color, Layer::Color.into());
        let normal = self.tile_or_blank(normal, Layer::Normal.into());
        MapTiles::Unlit { color, normal }
    }

    fn tile_or_blank(&self, chain: Chain, content: Content) -> TileUse {
        match chain.sharpest {
            Some(sharpest) => TileUse::new(sharpest.tile, sharpest.node, self.cell_size()),
            None => self.blank(content),
        }
    }
}
