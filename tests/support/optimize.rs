//! `derefc opt` on one file.

use std::path::{Path, PathBuf};

use super::{
    Checked, Outcome, Report, Scratch, build_and_run, c_files, derefc, must, read_text, same_behaviour,
    succeed, unified_diff,
};

/// The result of `derefc opt`, with the file kept on disk for as long as this lives.
pub struct Optimized {
    pub input: PathBuf,
    pub output: PathBuf,
    pub text: String,
    pub report: Report,
    options: String,
    _scratch: Scratch,
}

/// Runs `derefc opt` on a file with these shell-quoted options, which must succeed.
#[track_caller]
pub fn optimize(input: &Path, options: &str) -> Optimized {
    must(try_optimize(input, options))
}

pub fn try_optimize(input: &Path, options: &str) -> Checked<Optimized> {
    let scratch = Scratch::new();
    let output = scratch.path(input.file_name().unwrap());
    let report = scratch.path("report.json");
    succeed(
        derefc(&format!("opt {options}")).arg(input).arg("-o").arg(&output).arg("--report").arg(&report),
    )?;
    Ok(Optimized {
        input: input.to_owned(),
        text: read_text(&output),
        output,
        report: Report::read(&report),
        options: options.to_owned(),
        _scratch: scratch,
    })
}

impl Optimized {
    pub fn step_ids(&self) -> Vec<&str> {
        self.report.steps.iter().map(|step| step.id.as_str()).collect()
    }

    pub fn assumes_fixed_config(&self) -> bool {
        self.options.contains("fixed-config")
    }

    /// Builds input and output with `compiler`, and compares their runs.
    #[track_caller]
    pub fn assert_same_behaviour(&self, compiler: &str) {
        let original = must(build_and_run(compiler, &[&self.input]));
        must(self.behaves_like(&original, compiler));
    }

    /// Builds the output with `compiler`, and compares its run with one that the caller already has.
    pub fn behaves_like(&self, original: &Outcome, compiler: &str) -> Checked {
        // The output lies elsewhere than the headers that the input includes.
        let headers = self.input.parent().unwrap().to_string_lossy();
        build_and_run(&format!("{compiler} -I{}", shell_words::quote(&headers)), &[&self.output])
            .and_then(|optimized| same_behaviour(original, &optimized))
            .map_err(|failure| {
                let (input, options) = (self.input.display(), &self.options);
                let change = unified_diff(&read_text(&self.input), &self.text);
                format!(
                    "derefc opt {options} {input}, built with {compiler}: {failure}\nthe change:\n{change}"
                )
            })
    }
}

/// The compiler that `--cc` names among shell-quoted options.
pub fn compiler_in(options: &str) -> Option<String> {
    shell_words::split(options).unwrap().into_iter().skip_while(|word| word != "--cc").nth(1)
}

/// What `derefc opt --merge` makes of the C files of a folder.
pub fn merged(folder: &Path, options: &str) -> Checked<String> {
    Ok(succeed(derefc(&format!("opt -q --merge {options}")).args(c_files(folder)))?.text())
}
