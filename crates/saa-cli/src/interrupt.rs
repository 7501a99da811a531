//! Ctrl-C: the first asks the run to stop, the second abandons an evaluation, the third exits.

use std::sync::atomic::{AtomicU32, Ordering};

static PRESSES: AtomicU32 = AtomicU32::new(0);

pub fn listen() {
    // Without a handler Ctrl-C merely keeps its usual effect.
    let _ = ctrlc::set_handler(|| {
        if PRESSES.fetch_add(1, Ordering::Relaxed) >= 2 {
            std::process::exit(130);
        }
    });
}

pub fn presses() -> u32 {
    PRESSES.load(Ordering::Relaxed)
}
