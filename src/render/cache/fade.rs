//! How a surface tile comes onto the screen and leaves it without a pop: a state machine that needs no device.
//!
//! Each place in the quadtree of surface tiles has one [`Fade`], which [`Fade::next`] advances once a frame. A tile
//! is blended over what lies under it: its parent, or the out-of-date tile that it replaces. The shader blends only
//! two tiles, so a tile waits until its parent is opaque, and a replacement waits until the old tile is opaque.
//!
//! | state | when | next state |
//! | --- | --- | --- |
//! | any that is not visible | the view does not want it | `Unused` |
//! | any that is not visible | its tile is not resident | `Waiting` |
//! | `Unused` | its ground has just come into view | `Shown` |
//! | any that is not visible | its parent is not opaque | `Hidden` |
//! | any that is not visible | its parent is opaque | `FadingIn` |
//! | `Shown` | a newer tile is resident | `Replacing` |
//! | `Replacing` | always | `Replacing`, and `Shown` at the end |
//! | `FadingIn`, `Shown`, `FadingOut` | it is wanted, or a child is visible | `FadingIn`, and `Shown` at the end |
//! | `FadingIn`, `Shown`, `FadingOut` | otherwise | `FadingOut`, and `Hidden` at the end |
//!
//! The first row that matches is taken. A still picture has no history, and goes straight to `Unused`, `Waiting` or
//! `Shown`.

use std::sync::Arc;

/// What one place in the quadtree shows in one frame. Two tiles are the same only if they share an allocation.
#[derive(Debug)]
pub enum Fade<T> {
    /// The view has no use for this place.
    Unused,
    /// The view wants a tile that is not resident yet. `old` is the tile that a replacement was to cover, if the new
    /// tile was lost before it became visible.
    Waiting { old: Option<Arc<T>> },
    /// The tile is wholly transparent, because its parent is not opaque yet or because it has just faded out.
    Hidden { tile: Arc<T> },
    /// The tile is fading in over its parent. The opacity is above 0 and below 1.
    FadingIn { tile: Arc<T>, opacity: f32 },
    /// The tile is opaque.
    Shown { tile: Arc<T> },
    /// The tile is fading in over `old`, an out-of-date tile of the same place. The opacity is below 1, and is 0
    /// only if no time passed in the frame that began the replacement.
    Replacing { tile: Arc<T>, old: Arc<T>, opacity: f32 },
    /// The tile is fading out to its parent. The opacity is above 0 and below 1.
    FadingOut { tile: Arc<T>, opacity: f32 },
}

/// All that one frame tells a [`Fade`].
pub struct FadeInput<'a, T> {
    /// The most that the opacity may change in this frame, or `None` for a still picture.
    pub step: Option<f32>,
    /// Whether this place is in view, and its parent is too coarse.
    pub is_wanted: bool,
    /// The up-to-date tile of this place, if it is resident.
    pub current: Option<&'a Arc<T>>,
    /// Whether the parent is [opaque](Fade::is_opaque) in this frame, or there is no parent.
    pub is_parent_opaque: bool,
    /// Whether a child was visible in the last frame. A tile stays until the tiles over it have faded out.
    pub has_visible_child: bool,
    /// Whether the ground was out of view in the last frame, if this place was unused then.
    pub was_off_screen: bool,
}

impl<T> Fade<T> {
    /// The state one frame later.
    pub fn next(&self, input: &FadeInput<T>) -> Self {
        let Some(step) = input.step else { return Self::still(input) };
        match self {
            // What was not on screen cannot pop.
            Self::Unused if input.was_off_screen => Self::still(input),
            Self::Unused | Self::Hidden { .. } => Self::appear(None, step, input),
            Self::Waiting { old } => Self::appear(old.as_ref(), step, input),
            Self::Replacing { old, .. } if !self.is_visible() => Self::appear(Some(old), step, input),
            Self::Replacing { tile, old, opacity } => Self::replacing(tile, old, opacity + step),
            Self::Shown { tile } => match input.current {
                Some(newer) if !Arc::ptr_eq(newer, tile) => Self::replacing(newer, tile, step),
                _ => Self::fade_in_or_out(tile, 1.0, step, input),
            },
            Self::FadingIn { tile, opacity } | Self::FadingOut { tile, opacity } => {
                Self::fade_in_or_out(tile, *opacity, step, input)
            }
        }
    }

    /// The state in which any fade would end.
    fn still(input: &FadeInput<T>) -> Self {
        if !input.is_wanted {
            return Self::Unused;
        }
        match input.current {
            Some(tile) => Self::Shown { tile: Arc::clone(tile) },
            None => Self::Waiting { old: None },
        }
    }

    /// The next state of a place that is not visible. Nobody has seen its tile, so it takes the current one at once.
    fn appear(old: Option<&Arc<T>>, step: f32, input: &FadeInput<T>) -> Self {
        if !input.is_wanted {
            return Self::Unused;
        }
        let Some(tile) = input.current else { return Self::Waiting { old: old.cloned() } };
        let opacity = if input.is_parent_opaque { step } else { 0.0 };
        match old {
            Some(old) => Self::replacing(tile, old, opacity),
            None => Self::fading_in(tile, opacity),
        }
    }

    /// The next state of a tile that is visible over its parent. It keeps the tile even if that is out of date.
    fn fade_in_or_out(tile: &Arc<T>, opacity: f32, step: f32, input: &FadeInput<T>) -> Self {
        if input.is_wanted || input.has_visible_child {
            Self::fading_in(tile, opacity + step)
        } else {
            Self::fading_out(tile, opacity - step)
        }
    }

    fn fading_in(tile: &Arc<T>, opacity: f32) -> Self {
        let tile = Arc::clone(tile);
        match opacity {
            ..=0.0 => Self::Hidden { tile },
            1.0.. => Self::Shown { tile },
            _ => Self::FadingIn { tile, opacity },
        }
    }

    fn fading_out(tile: &Arc<T>, opacity: f32) -> Self {
        let tile = Arc::clone(tile);
        match opacity {
            ..=0.0 => Self::Hidden { tile },
            1.0.. => Self::Shown { tile },
            _ => Self::FadingOut { tile, opacity },
        }
    }

    fn replacing(tile: &Arc<T>, old: &Arc<T>, opacity: f32) -> Self {
        let tile = Arc::clone(tile);
        if opacity < 1.0 { Self::Replacing { tile, old: Arc::clone(old), opacity } } else { Self::Shown { tile } }
    }

    /// This place's own tile, whether or not it is visible or up to date.
    pub fn tile(&self) -> Option<&Arc<T>> {
        match self {
            Self::Unused | Self::Waiting { .. } => None,
            Self::Hidden { tile }
            | Self::FadingIn { tile, .. }
            | Self::Shown { tile }
            | Self::Replacing { tile, .. }
            | Self::FadingOut { tile, .. } => Some(tile),
        }
    }

    /// This place's own tile, if any of it shows.
    pub fn visible_tile(&self) -> Option<&Arc<T>> {
        if self.is_visible() { self.tile() } else { None }
    }

    /// The out-of-date tile that is being replaced.
    pub fn old_tile(&self) -> Option<&Arc<T>> {
        match self {
            Self::Replacing { old, .. } => Some(old),
            Self::Waiting { old } => old.as_ref(),
            _ => None,
        }
    }

    /// The opacity of this place's own tile, from 0 to 1.
    pub fn opacity(&self) -> f32 {
        match self {
            Self::Unused | Self::Waiting { .. } | Self::Hidden { .. } => 0.0,
            Self::Shown { .. } => 1.0,
            Self::FadingIn { opacity, .. } | Self::Replacing { opacity, .. } | Self::FadingOut { opacity, .. } => {
                *opacity
            }
        }
    }

    pub fn is_visible(&self) -> bool {
        self.opacity() > 0.0
    }

    /// Whether this place hides its parent, so that its children may start to fade in.
    pub fn is_opaque(&self) -> bool {
        matches!(self, Self::Shown { .. } | Self::Replacing { .. })
    }

    /// Whether it has a tile other than the `current` one.
    pub fn is_stale(&self, current: Option<&Arc<T>>) -> bool {
        match self.tile() {
            Some(tile) => !current.is_some_and(|current| Arc::ptr_eq(current, tile)),
            None => false,
        }
    }

    /// Whether this state, which `input` led to, has no fade under way or still to come. A place that waits for its
    /// first tile counts as settled, because the cache reports that tile as pending.
    pub fn is_settled(&self, input: &FadeInput<T>) -> bool {
        match self {
            Self::Unused | Self::Waiting { .. } => true,
            Self::Shown { .. } => input.is_wanted && !self.is_stale(input.current),
            Self::Hidden { .. } | Self::FadingIn { .. } | Self::Replacing { .. } | Self::FadingOut { .. } => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// A tile is just a name.
    type Tile = Arc<char>;

    /// The step is a power of two, so that sums of steps are exact.
    const STEP: f32 = 0.25;

    /// A frame of a moving picture that wants `current` over an opaque parent.
    fn wanted(current: Option<&Tile>) -> FadeInput<'_, char> {
        FadeInput {
            step: Some(STEP),
            is_wanted: true,
            current,
            is_parent_opaque: true,
            has_visible_child: false,
            was_off_screen: false,
        }
    }

    fn unwanted(current: Option<&Tile>) -> FadeInput<'_, char> {
        FadeInput { is_wanted: false, ..wanted(current) }
    }

    fn shown(tile: &Tile) -> Fade<char> {
        Fade::Shown { tile: Arc::clone(tile) }
    }

    /// Checks the state after each of some frames with the same input, and returns the last state.
    #[track_caller]
    fn assert_states(mut fade: Fade<char>, input: FadeInput<char>, expected: &[&str]) -> Fade<char> {
        for expected in expected {
            fade = fade.next(&input);
            assert_eq!(describe(&fade), *expected);
        }
        fade
    }

    fn describe(fade: &Fade<char>) -> String {
        match fade {
            Fade::Unused => "unused".into(),
            Fade::Waiting { old: None } => "waiting".into(),
            Fade::Waiting { old: Some(old) } => format!("waiting to cover {old}"),
            Fade::Hidden { tile } => format!("{tile} hidden"),
            Fade::FadingIn { tile, opacity } => format!("{tile} in {opacity}"),
            Fade::Shown { tile } => format!("{tile} shown"),
            Fade::Replacing { tile, old, opacity } => format!("{tile} over {old} {opacity}"),
            Fade::FadingOut { tile, opacity } => format!("{tile} out {opacity}"),
        }
    }

    #[test]
    fn a_place_waits_for_its_tile_and_then_fades_in() {
        let a = Arc::new('a');
        let fade = assert_states(Fade::Unused, unwanted(Some(&a)), &["unused"]);
        let fade = assert_states(fade, wanted(None), &["waiting", "waiting"]);
        assert!(fade.is_settled(&wanted(None)));
        let fade = assert_states(fade, wanted(Some(&a)), &["a in 0.25", "a in 0.5", "a in 0.75", "a shown", "a shown"]);
        assert!(fade.is_settled(&wanted(Some(&a))));
    }

    #[test]
    fn a_place_that_the_view_leaves_stops_waiting() {
        assert_states(Fade::Waiting { old: None }, unwanted(None), &["unused"]);
    }

    #[test]
    fn ground_that_comes_into_view_shows_its_tile_at_once_unless_that_is_late() {
        let a = Arc::new('a');
        let entering = |current| FadeInput { was_off_screen: true, ..wanted(current) };
        assert_states(Fade::Unused, entering(Some(&a)), &["a shown"]);
        let late = assert_states(Fade::Unused, entering(None), &["waiting"]);
        assert_states(late, entering(Some(&a)), &["a in 0.25"]);
    }

    #[test]
    fn a_fade_starts_only_over_an_opaque_parent_but_goes_on_over_any() {
        let a = Arc::new('a');
        let over_fading_parent = || FadeInput { is_parent_opaque: false, ..wanted(Some(&a)) };
        let fade = assert_states(Fade::Unused, over_fading_parent(), &["a hidden", "a hidden"]);
        let fade = assert_states(fade, wanted(Some(&a)), &["a in 0.25"]);
        assert_states(fade, over_fading_parent(), &["a in 0.5"]);
    }

    #[test]
    fn a_hidden_tile_is_swapped_or_dropped_without_a_fade() {
        let hidden = || Fade::Hidden { tile: Arc::new('a') };
        assert_states(hidden(), wanted(Some(&Arc::new('b'))), &["b in 0.25"]);
        assert_states(hidden(), wanted(None), &["waiting"]);
    }

    #[test]
    fn an_unwanted_tile_fades_out() {
        let a = Arc::new('a');
        assert_states(shown(&a), unwanted(Some(&a)), &["a out 0.75", "a out 0.5", "a out 0.25", "a hidden", "unused"]);
    }

    #[test]
    fn a_fade_turns_back_from_where_it_is() {
        let a = Arc::new('a');
        let fade = assert_states(shown(&a), unwanted(Some(&a)), &["a out 0.75", "a out 0.5"]);
        let fade = assert_states(fade, wanted(Some(&a)), &["a in 0.75"]);
        assert_states(fade, unwanted(Some(&a)), &["a out 0.5"]);
    }

    #[test]
    fn an_unwanted_tile_stays_under_a_visible_child() {
        let a = Arc::new('a');
        let under_child = || FadeInput { has_visible_child: true, ..unwanted(Some(&a)) };
        let fade = assert_states(shown(&a), under_child(), &["a shown", "a shown"]);
        assert!(!fade.is_settled(&under_child()));
    }

    #[test]
    fn a_stale_tile_stays_until_a_newer_one_has_covered_it() {
        let a = Arc::new('a');
        let b = Arc::new('b');
        let fade = assert_states(shown(&a), wanted(None), &["a shown"]);
        assert!(fade.is_stale(None) && !fade.is_settled(&wanted(None)));
        let fade = assert_states(fade, wanted(Some(&b)), &["b over a 0.25", "b over a 0.5"]);
        assert!(fade.is_opaque());
        assert_states(fade, wanted(Some(&b)), &["b over a 0.75", "b shown"]);
    }

    #[test]
    fn a_fade_ends_before_a_newer_tile_starts_to_replace_it() {
        let fading_in = Fade::FadingIn { tile: Arc::new('a'), opacity: 0.5 };
        let fade = assert_states(fading_in, wanted(Some(&Arc::new('b'))), &["a in 0.75", "a shown", "b over a 0.25"]);
        let expected = ["b over a 0.5", "b over a 0.75", "b shown", "c over b 0.25"];
        assert_states(fade, wanted(Some(&Arc::new('c'))), &expected);
    }

    #[test]
    fn a_replacement_ends_before_an_unwanted_tile_fades_out() {
        let expected = ["b over a 0.25", "b over a 0.5", "b over a 0.75", "b shown", "b out 0.75"];
        assert_states(shown(&Arc::new('a')), unwanted(Some(&Arc::new('b'))), &expected);
    }

    #[test]
    fn a_replacement_that_begins_in_a_frame_of_no_time_keeps_the_old_tile() {
        let b = Arc::new('b');
        let no_time = FadeInput { step: Some(0.0), ..wanted(Some(&b)) };
        let fade = assert_states(shown(&Arc::new('a')), no_time, &["b over a 0"]);
        let fade = assert_states(fade, wanted(None), &["waiting to cover a"]);
        assert_states(fade, wanted(Some(&b)), &["b over a 0.25"]);
    }

    /// A [`FadeInput`] that names its tile by an index.
    #[derive(Clone, Debug)]
    struct RandomFrame {
        step: Option<f32>,
        is_wanted: bool,
        current: Option<usize>,
        is_parent_opaque: bool,
        has_visible_child: bool,
        was_off_screen: bool,
    }

    impl RandomFrame {
        fn input<'a>(&self, tiles: &'a [Tile]) -> FadeInput<'a, char> {
            FadeInput {
                step: self.step,
                is_wanted: self.is_wanted,
                current: self.current.map(|index| &tiles[index]),
                is_parent_opaque: self.is_parent_opaque,
                has_visible_child: self.has_visible_child,
                was_off_screen: self.was_off_screen,
            }
        }
    }

    prop_compose! {
        fn random_frame()(
            step in prop::option::weighted(0.95, prop_oneof![1 => Just(0.0), 1 => Just(1.5), 8 => 0.0f32..0.6]),
            is_wanted in prop::bool::weighted(0.7),
            current in prop::option::weighted(0.8, 0..3usize),
            is_parent_opaque in prop::bool::weighted(0.7),
            has_visible_child in prop::bool::weighted(0.2),
            was_off_screen in prop::bool::weighted(0.3),
        ) -> RandomFrame {
            RandomFrame { step, is_wanted, current, is_parent_opaque, has_visible_child, was_off_screen }
        }
    }

    /// Checks what must hold for any two frames in a row.
    fn assert_invariants(before: &Fade<char>, input: &FadeInput<char>, after: &Fade<char>) {
        assert!((0.0..=1.0).contains(&after.opacity()));
        if let Fade::FadingIn { opacity, .. } | Fade::FadingOut { opacity, .. } = after {
            assert!(*opacity > 0.0 && *opacity < 1.0);
        }

        let Some(step) = input.step else {
            let result = if input.is_wanted { input.current } else { None };
            assert_eq!(after.visible_tile(), result, "a still goes straight to the result");
            assert!(after.is_settled(input) && after.old_tile().is_none());
            return;
        };
        if matches!(before, Fade::Unused) && input.was_off_screen {
            return;
        }

        let has_new_tile = before.is_visible() && after.tile() != before.tile();
        let opacity_before = if has_new_tile { 0.0 } else { before.opacity() };
        assert!((after.opacity() - opacity_before).abs() <= step + f32::EPSILON, "the opacity moves at most a step");
        if has_new_tile {
            assert!(matches!(before, Fade::Shown { .. }), "only an opaque tile is replaced");
            assert!(step >= 1.0 || after.old_tile() == before.tile(), "the old tile stays under the new one");
        }
        if !before.is_visible() && after.is_visible() {
            assert!(input.is_wanted && input.is_parent_opaque && !after.is_stale(input.current));
        }
        if input.is_wanted || input.has_visible_child {
            assert!(after.opacity() >= opacity_before, "a tile that is needed does not fade out");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..Default::default()
        })]

        #[test]
        fn no_run_of_frames_pops(frames in prop::collection::vec(random_frame(), 1..100)) {
            let tiles = ['a', 'b', 'c'].map(Arc::new);
            let mut fade = Fade::Unused;
            for frame in frames {
                let input = frame.input(&tiles);
                let next = fade.next(&input);
                assert_invariants(&fade, &input, &next);
                fade = next;
            }
        }

        #[test]
        fn a_steady_view_settles_where_a_still_would(
            frames in prop::collection::vec(random_frame(), 0..30),
            is_wanted in any::<bool>(),
        ) {
            let tiles = ['a', 'b', 'c'].map(Arc::new);
            let mut fade = Fade::Unused;
            for frame in frames {
                fade = fade.next(&frame.input(&tiles));
            }
            // At worst one replacement ends, another runs, and the tile fades out and is dropped.
            let steady = FadeInput { is_wanted, ..wanted(Some(&tiles[0])) };
            for _ in 0..=(3.0 / STEP) as u32 {
                fade = fade.next(&steady);
            }
            prop_assert!(fade.is_settled(&steady));
            prop_assert_eq!(describe(&fade), describe(&Fade::Unused.next(&FadeInput { step: None, ..steady })));
        }
    }
}
