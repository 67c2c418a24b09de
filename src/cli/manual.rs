//! `derefc completions` and `derefc man`.

use super::Cli;
use super::output::print;
use crate::toolchain::{Error, Result};
use clap::{Args, CommandFactory};
use clap_mangen::Man as Page;
use std::process::ExitCode;

/// Print shell completions
#[derive(Args)]
#[command(
    after_help = "Example:\n  derefc completions bash > ~/.local/share/bash-completion/completions/derefc"
)]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn run(&self) -> Result<ExitCode> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "derefc", &mut script);
        print(&script).map(|()| ExitCode::SUCCESS)
    }
}

/// Print the manual page
#[derive(Args)]
#[command(after_help = "Example:\n  derefc man | man -l -")]
pub struct Man {}

const CLOSING: &str = r".SH ENVIRONMENT
.TP
.B CC
The compiler, where \fB\-\-cc\fR is not given.
.TP
.B DEREFC_FLAGS
Options for \fBderefc cc\fR, split as a shell would.
.TP
.B NO_COLOR
If set, there is no colour unless \fB\-\-color always\fR is given.
.SH EXIT STATUS
0 for success, even when nothing changed; 1 for bad input or a failed check; 2 for bad usage.
\fBcc\fR and \fBrun\fR return the status of what they ran.
";

impl Man {
    pub fn run(&self) -> Result<ExitCode> {
        let page = page().map_err(|cause| Error::io("write", "the manual page", &cause))?;
        print(page.as_bytes()).map(|()| ExitCode::SUCCESS)
    }
}

/// One page for all commands. The options that those which read C share are told once.
fn page() -> std::io::Result<String> {
    let mut cli = Cli::command().disable_help_subcommand(true);
    cli.build();
    let shared = super::common::Settings::augment_args(clap::Command::new("derefc").disable_help_flag(true));
    let is_shared = |arg: &clap::Arg| {
        arg.get_id() == "help" || shared.get_arguments().any(|other| other.get_id() == arg.get_id())
    };

    let mut page = Vec::new();
    let whole = Page::new(cli.clone());
    whole.render_title(&mut page)?;
    whole.render_name_section(&mut page)?;
    page.extend(b".SH SYNOPSIS\n\\fBderefc\\fR \\fICOMMAND\\fR [\\fIOPTIONS\\fR] [\\fIFILE\\fR...]\n");
    whole.render_description_section(&mut page)?;
    page.extend(verbatim(&cli).bytes());
    for command in cli.get_subcommands() {
        let own =
            Page::new(command.clone().mut_args(|arg| if is_shared(&arg) { arg.hide(true) } else { arg }));
        let mut section = Vec::new();
        own.render_description_section(&mut section)?;
        own.render_options_section(&mut section)?;
        page.extend(format!(".SH \"DEREFC {}\"\n", command.get_name().to_uppercase()).bytes());
        let lines = section.split_inclusive(|&byte| byte == b'\n');
        page.extend(lines.filter(|line| !line.starts_with(b".SH")).flatten());
        page.extend(verbatim(command).bytes());
    }
    let mut section = Vec::new();
    Page::new(shared).render_options_section(&mut section)?;
    let section = String::from_utf8_lossy(&section).replace(".SH ", ".SS ");
    Ok(format!(
        "{}.SH \"OPTIONS OF EVERY COMMAND THAT READS C\"\n{section}{CLOSING}",
        String::from_utf8_lossy(&page)
    ))
}

/// A command's examples, as roff that keeps their layout.
fn verbatim(command: &clap::Command) -> String {
    let escaped = |text: String| text.replace('\\', "\\e").replace('-', "\\-").replace('\n', "\n\\&");
    command
        .get_after_help()
        .map(|text| format!(".PP\n.nf\n{}\n.fi\n", escaped(text.to_string())))
        .unwrap_or_default()
}
