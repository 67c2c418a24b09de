//! Ending cleanly on Ctrl-C and its like.

use crate::toolchain::cleanup::leftovers;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use signal_hook::iterator::Signals;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock};

pub const INTERRUPTS: [i32; 4] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM];

/// The interrupt that has arrived, or zero.
static ARRIVED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// From now on, an interrupt removes the temporary files before it ends the process.
pub fn clean_up_on_interrupt() {
    let ignored = ignored_signals();
    let heeded = INTERRUPTS.into_iter().filter(move |signal| ignored & (1 << (signal - 1)) == 0);
    // The thread installs the handlers, so that none is ever there without it.
    let (ready, wait) = std::sync::mpsc::channel::<()>();
    let _ = std::thread::Builder::new().spawn(move || {
        let signals = Signals::new(heeded.clone());
        for signal in heeded.filter(|_| signals.is_ok()) {
            let _ = signal_hook::flag::register_usize(signal, ARRIVED.clone(), signal as usize);
        }
        drop(ready);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            die_of(signal);
        }
    });
    let _ = wait.recv();
}

/// Ends the process if an interrupt has arrived. The death of a child that had the same one may be noticed first.
pub fn stop_if_interrupted() {
    match ARRIVED.load(Ordering::SeqCst) {
        0 => {}
        signal => die_of(signal as i32),
    }
}

/// Ends the process as the signal would have, so that a shell or `make` sees the true cause.
pub fn die_of(signal: i32) -> ! {
    let mut leftovers = leftovers();
    leftovers.clear(signal);
    let _ = signal_hook::low_level::emulate_default_handler(signal);
    std::process::exit(128 + signal)
}

/// The mask of signals that the parent, such as `nohup`, set to be ignored. Only Linux tells safe code.
fn ignored_signals() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    mask.and_then(|mask| u64::from_str_radix(mask.trim(), 16).ok()).unwrap_or(0)
}
