//! What it costs to read a terrain.

/// What a reader may expect of a terrain, and what it can afford to ask for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Access {
    pub latency: Latency,
    /// Whether every height can be read before the first frame, as the tessellated and bintree methods need.
    pub affords_all_heights: bool,
    /// Whether a coarse lattice over the whole map can be read without reading all of its files.
    pub affords_overview: bool,
    /// The share of the map whose finest heights can be read without a bulk download of tiles.
    pub affordable_share: f64,
    /// Whether reading all of the finest imagery would be a bulk download of tiles.
    pub is_imagery_rationed: bool,
}

impl Access {
    /// Any read is affordable, as on a baked map.
    pub const fn unlimited(latency: Latency) -> Self {
        Self {
            latency,
            affords_all_heights: true,
            affords_overview: true,
            affordable_share: 1.0,
            is_imagery_rationed: false,
        }
    }
}

/// How long a read waits for its bytes. A later kind asks for more care than an earlier one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Latency {
    /// They are on a disk or in memory.
    Local,
    /// They come from a server.
    Network,
    /// They are map tiles from a server. The terms of some forbid fetching what is not in view.
    TileServer,
}

impl Latency {
    pub fn of(is_remote: bool) -> Self {
        if is_remote { Self::Network } else { Self::Local }
    }

    /// How many loads should be under way at once to hide the wait, however few cores there are.
    pub fn loads_at_once(self) -> usize {
        match self {
            Self::Local => 1,
            Self::Network | Self::TileServer => 12,
        }
    }

    /// How many seconds before they are needed loads should start. A branch of a quadtree takes several in a row.
    pub fn lead_seconds(self) -> f64 {
        match self {
            Self::Local => 0.25,
            Self::Network | Self::TileServer => 1.0,
        }
    }

    /// Whether what is not in view yet may be read.
    pub fn allows_prefetch(self) -> bool {
        self != Self::TileServer
    }

    /// Whether a person can be kept waiting while a whole view loads.
    pub fn is_short(self) -> bool {
        self == Self::Local
    }

    /// Whether a read that has failed may well succeed when it is tried again.
    pub fn has_passing_faults(self) -> bool {
        self != Self::Local
    }
}
