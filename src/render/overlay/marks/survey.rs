//! Asks the device where the marks stand in the picture, and which of them the ground hides.
//!
//! The question goes with a frame, and its answer is read when that frame has finished. No frame waits for one.

use super::mark::Mark;
use crate::gpu::commands::Use;
use crate::gpu::device::IN_FLIGHT;
use crate::gpu::frames::Frame;
use crate::gpu::memory::Image;
use crate::gpu::target::ReadBack;
use crate::render::overlay::vantage::Vantage;
use crate::support::error::Result;
use glam::{DVec3, Vec4};
use std::collections::VecDeque;

/// The most marks that one survey asks about. They are the most important of those that may be in view.
const MOST_MARKS: usize = 1 << 18;
/// A mark counts as sighted if it is behind the ground by no more than this many pixels and grid squares. A summit is
/// on the skyline, so the mesh's error, and a position that is a sample or two off, put half of them just behind it.
const HIDDEN_PIXELS: f32 = 6.0;
const HIDDEN_SQUARES: f32 = 2.0;

/// One question, with the buffer that gets its answer.
#[derive(Default)]
struct Question {
    /// The marks that were asked about, in the order of the answers.
    marks: Vec<u32>,
    vantage: Option<Vantage>,
    answer: Option<ReadBack>,
}

#[derive(Default)]
pub struct Surveyor {
    /// The question that the next frame asks.
    next: Question,
    /// Where the device is to look for each of its marks.
    pub columns: Vec<Vec4>,
    /// The questions of unfinished frames, oldest first.
    asked: VecDeque<Question>,
    /// Answered ones, whose memory is used again.
    spare: Vec<Question>,
}

impl Surveyor {
    /// Lists the marks that may be in view.
    pub fn frame_question(&mut self, marks: &[Mark], vantage: &Vantage) {
        self.next.marks.clear();
        self.next.vantage = Some(*vantage);
        self.columns.clear();
        for (number, mark) in (0..).zip(marks) {
            let span = vantage.span_of(mark.own_elevation);
            if self.columns.len() < MOST_MARKS && vantage.view.sees(&vantage.bounds(mark.place, mark.place, span)) {
                self.next.marks.push(number);
                self.columns.push(vantage.column(mark.place, span));
            }
        }
        // A list cannot be empty, and the answer that no mark is in view must come in its turn.
        if self.columns.is_empty() {
            self.columns.push(Vec4::ONE);
        }
    }

    /// Records a copy of the image in which the device has answered.
    pub fn ask(&mut self, frame: &Frame, answers: &Image) -> Result<()> {
        let reusable = self.next.answer.take();
        self.next.answer = Some(ReadBack::reusing(reusable, &frame.commands, answers, Use::Sampled)?);
        let next = self.spare.pop().unwrap_or_default();
        self.asked.reserve(IN_FLIGHT);
        self.asked.push_back(std::mem::replace(&mut self.next, next));
        Ok(())
    }

    pub fn is_waiting(&self) -> bool {
        !self.asked.is_empty()
    }

    /// Forgets the questions that have not been answered.
    pub fn forget(&mut self) {
        self.asked.clear();
    }

    /// Gives the marks the newest answer, and returns whether there was one.
    pub fn collect(&mut self, marks: &mut [Mark]) -> Result<bool> {
        let is_answered = |question: &mut Question| question.answer.as_ref().is_some_and(ReadBack::is_ready);
        let spare_before = self.spare.len();
        while let Some(question) = self.asked.pop_front_if(is_answered) {
            self.spare.push(question);
        }
        let Some(Question { marks: asked, vantage: Some(vantage), answer: Some(answer) }) =
            self.spare[spare_before..].last()
        else {
            return Ok(false);
        };

        for mark in marks.iter_mut() {
            mark.sighted_elevation = None;
        }
        let (texels, _) = answer.bytes()?.as_chunks::<{ size_of::<Vec4>() }>();
        for (&number, texel) in asked.iter().zip(texels) {
            let mark = &mut marks[number as usize];
            let sighted = sighted_elevation(bytemuck::pod_read_unaligned(texel), vantage);
            mark.sighted_elevation = sighted.map(|found| mark.own_elevation.unwrap_or(found));
        }
        Ok(true)
    }
}

/// The true elevation of a point that `drape.frag` has found, unless it is hidden or out of the picture.
fn sighted_elevation(draped: Vec4, vantage: &Vantage) -> Option<f64> {
    let square_pixels = vantage.grid_spacing as f32 / vantage.pixel_metres(draped.truncate().length());
    let is_sighted = (0.0..=HIDDEN_PIXELS + HIDDEN_SQUARES * square_pixels).contains(&draped.w);
    let drawn = DVec3::Y * (vantage.view.camera.eye.y + f64::from(draped.y));
    is_sighted.then(|| vantage.space.point_on_map(drawn).y)
}
