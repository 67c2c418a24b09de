//! Small families of functions in which a single safety check stands between the optimizer and a wrong result.
//!
//! Random code nearly always trips a second check too, which would hide a fault in the first. In a pattern, `@` stands
//! for the family's name, `TYPE` for an unsigned type, `NUMBER` for a number and `CHANGE` for an update. Between two
//! backticks, `a|b` is one of two spellings, of which the second is often harmless, so that the optimizer is also seen
//! to act.

mod kinds;
mod references;

pub use kinds::patterns_of;
pub use references::REFERENCES;

use super::Random;

/// The definitions of a family from one of `patterns`. `NAME_run()` runs it.
pub fn trap(name: &str, patterns: &[&str], random: &mut Random) -> String {
    let ty = *random.pick(&["unsigned", "unsigned", "unsigned char", "unsigned short"]);
    let mut text = random.pick(patterns).replace('@', &format!("{name}_")).replace("TYPE", ty);
    while text.contains("CHANGE") {
        let operator = random.pick(&["+=", "-=", "^="]);
        text = text.replacen("CHANGE", &format!("{operator} NUMBER"), 1);
    }
    while text.contains("NUMBER") {
        text = text.replacen("NUMBER", &format!("{}u", 1 + random.below(100)), 1);
    }
    let spelled = text.split('`').enumerate().map(|(number, piece)| match piece.split_once('|') {
        Some((first, second)) if number % 2 == 1 => {
            if random.chance(60) {
                first
            } else {
                second
            }
        }
        _ => piece,
    });
    format!("\n{}\n", spelled.collect::<String>())
}
