//! Decides which `available` semaphore an acquire signals, and which frame must finish first.
//!
//! Not every frame draws to the window: others load a view, or free memory, and some of those come between an acquire
//! and the frame that waits for it. So the frame's number says nothing of whose turn it is.

use crate::gpu::device::IN_FLIGHT;

/// The use of a semaphore by one acquire.
pub(super) struct Turn {
    /// An index into the semaphores.
    pub semaphore: usize,
    /// The semaphore is free once this frame has finished.
    pub free_after: u64,
}

/// Hands out the semaphores in rotation.
#[derive(Default)]
pub(super) struct Turns {
    /// The semaphore of the latest turn.
    latest: usize,
    /// For each of the other semaphores, the last frame that may have waited for it.
    free_after: [u64; IN_FLIGHT],
}

impl Turns {
    /// Ends the latest turn and begins another. `last_submitted` is the number of the last frame to be submitted.
    pub fn next(&mut self, last_submitted: u64) -> Turn {
        self.free_after[self.latest] = last_submitted;
        self.latest = (self.latest + 1) % IN_FLIGHT;
        Turn { semaphore: self.latest, free_after: self.free_after[self.latest] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_semaphore_is_reused_until_the_frame_that_waited_for_it_has_finished() {
        // The frames that draw nothing, between each acquire and the frame that draws to its image.
        let frames_between = [0, 0, 1, 0, 0, 2, 1, 1, 0, 3, 0, 0];
        let mut turns = Turns::default();
        let mut waited_for_by = [0; IN_FLIGHT];
        let mut last_submitted = 0;
        for count in frames_between {
            let turn = turns.next(last_submitted);
            // Waiting for any later frame would keep the host from recording while the device draws.
            assert_eq!(turn.free_after, waited_for_by[turn.semaphore]);
            last_submitted += count + 1;
            waited_for_by[turn.semaphore] = last_submitted;
        }
    }
}
