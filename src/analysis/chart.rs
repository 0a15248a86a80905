//! A summary as a picture: the goals of each role and player, and the lengths of the matches.

use super::summary::{Scores, Summary};
use crate::base::markup::{Anchor, Svg, shortened};

const WIDTH: f64 = 640.0;
const LEFT: f64 = 110.0;
const BAR_WIDTH: f64 = 430.0;
const ROW: f64 = 28.0;
const HISTOGRAM_HEIGHT: f64 = 90.0;
const MAX_BINS: u32 = 80;
const MAX_ROWS: usize = 24;

impl Summary {
    /// An SVG image, with a bar of goals for each role and player, and a histogram of the matches' lengths.
    pub fn to_svg(&self) -> String {
        let mut svg = Svg::new(&format!("{} matches", self.matches));
        svg.label((12.0, 18.0), Anchor::Start, &format!("Goals in {} matches", self.matches));
        svg.label((WIDTH - 12.0, 18.0), Anchor::End, "mean");
        let mut top = 34.0;
        let rows = self.roles.iter().chain(&self.players).filter(|scores| !scores.goal_counts.is_empty());
        for scores in rows.take(MAX_ROWS) {
            draw_goals(&mut svg, scores, top);
            top += ROW;
        }
        if let (Some(&(shortest, _)), Some(&(longest, _))) =
            (self.length_counts.first(), self.length_counts.last())
        {
            svg.label((12.0, top + 18.0), Anchor::Start, "Steps in a match");
            top += 28.0 + HISTOGRAM_HEIGHT;
            self.draw_lengths(&mut svg, shortest, longest, top);
        }
        svg.finish(WIDTH, top + 28.0)
    }

    fn draw_lengths(&self, svg: &mut Svg, shortest: u32, longest: u32, bottom: f64) {
        let steps_per_bin = (longest - shortest) / MAX_BINS + 1;
        let mut bins = vec![0.0; ((longest - shortest) / steps_per_bin + 1) as usize];
        for &(steps, count) in &self.length_counts {
            bins[((steps - shortest) / steps_per_bin) as usize] += count as f64;
        }
        let most = bins.iter().copied().fold(1.0, f64::max);
        let width = (BAR_WIDTH / bins.len() as f64).min(60.0);
        for (count, bin) in bins.iter().zip(0..) {
            let height = HISTOGRAM_HEIGHT * count / most;
            let left = LEFT + f64::from(bin) * width;
            let tooltip = format!("{count} matches from {} steps", shortest + bin * steps_per_bin);
            svg.rectangle((left, bottom - height), (width - 1.0, height), "#5b7fa6", &tooltip);
        }
        svg.rectangle((LEFT, bottom), (bins.len() as f64 * width - 1.0, 1.0), "#8c959f", "steps");
        let below = |bin: usize| (LEFT + (bin as f64 + 0.5) * width, bottom + 12.0);
        svg.label(below(0), Anchor::Middle, &shortest.to_string());
        if bins.len() > 1 {
            svg.label(below(bins.len() - 1), Anchor::Middle, &longest.to_string());
        }
    }
}

fn draw_goals(svg: &mut Svg, scores: &Scores, top: f64) {
    let total: f64 = scores.goal_counts.iter().map(|&(_, count)| count as f64).sum();
    let mut left = LEFT;
    let middle = top + ROW / 2.0 - 2.0;
    svg.label((LEFT - 8.0, middle), Anchor::End, &shortened(&scores.name, 13));
    for &(goal, count) in &scores.goal_counts {
        let share = count as f64 / total.max(1.0);
        // From orange through grey to blue, which most colour-blind readers can tell apart.
        let towards = (f64::from(goal.clamp(0, 100)) - 50.0) / 50.0;
        let end = if towards < 0.0 { [240.0, 160.0, 90.0] } else { [120.0, 170.0, 225.0] };
        let [red, green, blue] = end.map(|end| (220.0 + (end - 220.0) * towards.abs()) as u8);
        let text = format!("{goal}: {:.1}%", 100.0 * share);
        let width = share * BAR_WIDTH;
        svg.rectangle((left, top), (width, ROW - 4.0), &format!("#{red:02x}{green:02x}{blue:02x}"), &text);
        if width > 7.0 * text.len() as f64 {
            svg.label((left + width / 2.0, middle), Anchor::Middle, &text);
        }
        left += width;
    }
    svg.label((WIDTH - 12.0, middle), Anchor::End, &format!("{:.1}", scores.mean_goal().unwrap_or_default()));
}
