//! What the user asks for, apart from the files and their compiler.

use super::run::{Plan, Stage};
use super::table::Pass;
use super::{Profile, Timings};
use crate::emit_c::Style;
use crate::ir::Assumptions;
use crate::target::Family;
use crate::target::{Goal, PromoteMode};
use crate::toolchain::Result;

#[derive(Clone, Default)]
pub struct Options {
    /// `None` lets the compiler decide.
    pub profile: Option<Profile>,
    pub goal: Goal,
    /// Replaces the profile's list.
    pub passes: Option<Vec<&'static Pass>>,
    pub without_passes: Vec<&'static Pass>,
    pub promote: PromoteMode,
    /// Only what the user states; the rest comes from the compiler's options.
    pub assume: Assumptions,
    /// Counts over all files.
    pub limit: Option<usize>,
    pub skip: Vec<String>,
    /// How to print C; `None` if no C is wanted.
    pub style: Option<Style>,
    pub watch_steps: bool,
    /// An opaque function is an error.
    pub strict: bool,
    /// The compiler sees the files anyway, so it need not be asked whether they are valid.
    pub is_compiled_anyway: bool,
    pub timings: Timings,
}

impl Options {
    /// The plan for a compiler of this family, which does or does not optimize by itself.
    pub fn plan(&self, family: &Family, optimizes: bool) -> Result<Plan> {
        let profile = self.profile.clone().map_or_else(|| Profile::find(family.profile(optimizes)), Ok)?;
        let (mut stages, costs) = profile.settings(family, optimizes, self.goal)?;
        if let Some(passes) = &self.passes {
            stages = vec![Stage { passes: passes.clone(), rounds: 1 }];
        }
        for stage in &mut stages {
            stage.passes.retain(|pass| self.without_passes.iter().all(|left_out| left_out.name != pass.name));
        }
        stages.retain(|stage| !stage.passes.is_empty());
        Ok(Plan {
            stages,
            costs,
            goal: self.goal,
            promote: self.promote,
            limit: self.limit,
            skip: self.skip.clone(),
            style: self.style,
            watch_steps: self.watch_steps,
            timings: self.timings.clone(),
        })
    }
}
