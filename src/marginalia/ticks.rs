//! Round numbers along a scale.

pub struct Tick {
    pub value: f64,
    /// The value, with as many decimals as the step between ticks has.
    pub text: String,
}

/// The multiples within a range of the least step of 1, 2 or 5 times a power of ten that goes into it at most
/// `most_steps` times.
pub fn round_ticks([low, high]: [f64; 2], most_steps: f32) -> Vec<Tick> {
    if high <= low {
        return vec![Tick { value: low, text: format!("{low:.1}") }];
    }
    let step = round_up((high - low) / f64::from(most_steps));
    let multiples = (low / step).ceil() as i64..=(high / step).floor() as i64;
    multiples.map(|multiple| multiple as f64 * step).map(|value| Tick { value, text: text_of(value, step) }).collect()
}

/// The least of 1, 2 or 5 times a power of ten that is no less than `least`.
pub fn round_up(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    let round = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power).find(|&round| round >= least);
    round.unwrap_or(10.0 * power)
}

/// A value with as many decimals as a round `step` has.
pub fn text_of(value: f64, step: f64) -> String {
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_inside_the_range() {
        let texts = |range, most_steps| -> Vec<String> {
            round_ticks(range, most_steps).into_iter().map(|tick| tick.text).collect()
        };
        assert_eq!(texts([1012.0, 4808.0], 5.0), ["2000", "3000", "4000"]);
        assert_eq!(texts([-430.0, 380.0], 5.0), ["-400", "-200", "0", "200"]);
        assert_eq!(texts([0.0, 60.0], 3.0), ["0", "20", "40", "60"]);
        assert_eq!(texts([3.02, 3.37], 4.0), ["3.1", "3.2", "3.3"]);
        assert_eq!(texts([7.0, 7.0], 5.0), ["7.0"]);
    }
}
