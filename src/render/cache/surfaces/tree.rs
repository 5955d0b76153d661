//! The sites that are in use, as a tree that lasts from frame to frame.
//!
//! A moving view uses nearly the same sites in each frame, so each keeps its place here, with its box and its links.
//! Finding a site is then a few steps down from its cell's root, with no hashing, and nothing is rebuilt.

use crate::map::grid::Grid;
use crate::map::quad::Node;
use crate::render::cache::fade::Fade;
use crate::render::cache::site::TileSite;
use crate::render::passes::compose::{SurfaceKey, SurfaceTile};
use glam::DVec2;
use std::ops::{Index, IndexMut};

/// The place of a site in the tree.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SiteId(u32);

/// One site, as of the latest traversal that has come to it.
pub(super) struct SiteState {
    pub site: TileSite,
    /// Its north-west and south-east corners less any padding, in metres east and south.
    pub plan: Option<[DVec2; 2]>,
    pub parent: Option<SiteId>,
    children: [Option<SiteId>; 4],
    /// The number of the traversal that last advanced it, or 0 if none has.
    pub advanced_in: u64,
    /// The number of the last traversal in which one of its children was visible.
    pub child_visible_in: u64,

    pub fade: Fade<SurfaceTile>,
    /// The finest visible site among this one and its ancestors.
    pub finest_visible: Option<SiteId>,
    /// How many times too coarse its tile is. It is zero if the site has no tile or is not wanted.
    pub excess: f32,
    /// Whether its tile was sharp enough in the frame before. If not, a child that was unused then was out of view.
    pub was_sharp: bool,
    /// Whether one of its children was visible in the frame before.
    pub has_visible_child: bool,
    /// The number of rounds for which its tile has been out of date.
    pub stale_rounds: u32,
    /// The key of the newest tile that has been composed for it, or offered.
    pub newest_key: Option<SurfaceKey>,
}

/// A node's corners less any padding, in metres east and south, or `None` if it is all padding.
pub(super) fn plan_of(grid: &Grid, node: Node) -> Option<[DVec2; 2]> {
    let cell_corner = grid.cell_corner(node.cell).as_dvec2();
    Some(grid.used_square(node)?.map(|corner| (cell_corner + corner) * grid.spacing))
}

pub(super) struct SiteTree {
    /// Those that are in `unused` hold nothing.
    states: Vec<SiteState>,
    unused: Vec<SiteId>,
    /// The coarsest site of each cell.
    roots: Vec<Option<SiteId>>,
}

impl SiteTree {
    pub fn new(grid: &Grid) -> Self {
        Self { states: Vec::new(), unused: Vec::new(), roots: vec![None; grid.cells.element_product() as usize] }
    }

    /// Where `site` is, if it is in the tree. `parent` is its parent's place, unless it has no parent.
    pub fn find(&self, parent: Option<SiteId>, site: TileSite) -> Option<SiteId> {
        match parent {
            Some(parent) => self[parent].children[site.node.quad.sibling_index()],
            None => self.roots[site.node.cell as usize],
        }
    }

    fn set_link(&mut self, parent: Option<SiteId>, site: TileSite, id: Option<SiteId>) {
        match parent {
            Some(parent) => self[parent].children[site.node.quad.sibling_index()] = id,
            None => self.roots[site.node.cell as usize] = id,
        }
    }

    /// Adds a site that has no history.
    pub fn insert(&mut self, parent: Option<SiteId>, site: TileSite, plan: Option<[DVec2; 2]>) -> SiteId {
        let state = SiteState {
            site,
            plan,
            parent,
            children: [None; 4],
            advanced_in: 0,
            child_visible_in: 0,
            fade: Fade::Unused,
            finest_visible: None,
            excess: 0.0,
            was_sharp: false,
            has_visible_child: false,
            stale_rounds: 0,
            newest_key: None,
        };
        let id = self.unused.pop().unwrap_or(SiteId(self.states.len() as u32));
        match self.states.get_mut(id.0 as usize) {
            Some(unused) => *unused = state,
            None => self.states.push(state),
        }
        self.set_link(parent, site, Some(id));
        id
    }

    /// Removes the sites that a traversal has not advanced, and so lets go of their tiles. A site is advanced only
    /// after its parent, so what is left is still a tree.
    pub fn prune(&mut self, traversal: u64) {
        self.unused.reserve(self.states.len() - self.unused.len());
        for id in (0..self.states.len() as u32).map(SiteId) {
            let SiteState { advanced_in, parent, site, .. } = self[id];
            if advanced_in != traversal && advanced_in != 0 {
                self.set_link(parent, site, None);
                self[id].advanced_in = 0;
                self[id].fade = Fade::Unused;
                self.unused.push(id);
            }
        }
    }
}

impl Index<SiteId> for SiteTree {
    type Output = SiteState;

    fn index(&self, id: SiteId) -> &SiteState {
        &self.states[id.0 as usize]
    }
}

impl IndexMut<SiteId> for SiteTree {
    fn index_mut(&mut self, id: SiteId) -> &mut SiteState {
        &mut self.states[id.0 as usize]
    }
}
