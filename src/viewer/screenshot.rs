//! Screenshots. The view is drawn as `relievo render` would draw it, so the printed command gives the same picture.

use super::launch::Launch;
use super::session::Session;
use crate::render::offscreen::Outputs;
use crate::render::renderer::Renderer;
use crate::render::shot::Shot;
use crate::support::error::Result;
use crate::support::files;

/// Saves the view in the current folder and prints the command that repeats it. A failure becomes a notice.
pub fn save(renderer: &mut Renderer, session: &mut Session, launch: &Launch) {
    // The command knows neither the measurement nor the display's scale. The next frame sets the scale again.
    renderer.set_sketch(&[]);
    renderer.set_overlay_scale(1.0);
    if let Err(fault) = try_save(renderer, session, launch) {
        session.fail(fault);
    }
    renderer.set_sketch(&session.ruler.lines);
}

fn try_save(renderer: &mut Renderer, session: &Session, launch: &Launch) -> Result<()> {
    let path = files::unused_name("relievo", "png");
    let shot = Shot::still(session.view(), &session.settings);
    let capture = renderer.uncounted(|renderer| {
        // With a slow terrain, the caller has already waited for the view to load.
        if renderer.metadata().access.latency.is_short() {
            renderer.settle_despite_faults(&shot)?;
        }
        renderer.capture(&shot, Outputs::Color)
    })?;
    capture.picture.save(&path)?;

    let command = (launch.render_command)(session, &launch.device);
    (launch.print)(&format!("{command} -o {}", path.display()))
}
