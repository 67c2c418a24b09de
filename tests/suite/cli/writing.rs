//! Where results go.

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;

use crate::support::*;

#[test]
fn in_place_keeps_permissions_and_links_and_leaves_unchanged_files_alone() {
    let project = Project::new(&[("real/swap.c", SWAP_PROGRAM), ("same.c", "int same;\n")]);
    let expected = project.succeed("ln -s real/swap.c link.c; chmod 640 real/swap.c; derefc opt link.c");
    let inode = project.succeed("ls -i same.c");
    project.succeed("derefc opt link.c same.c --in-place");
    assert_ne!(expected, SWAP_PROGRAM);
    assert_eq!(project.read("real/swap.c"), expected);
    assert_eq!(
        project.succeed("readlink link.c; ls -l real/swap.c | cut -c -10"),
        "real/swap.c\n-rw-r-----\n"
    );
    assert_eq!(project.succeed("ls -i same.c"), inode);
    assert_eq!(project.files().len(), 3);
}

#[test]
fn out_dir_keeps_paths_below_the_common_folder() {
    let project = Project::new(&[("src/a/x.c", SWAP_PROGRAM), ("src/b/deep/x.c", "int same;\n")]);
    project.succeed("cd src/a; derefc opt x.c ../b/deep/x.c ./x.c --out-dir ../../new/out");
    assert_eq!(project.succeed("find new -type f | sort"), "new/out/a/x.c\nnew/out/b/deep/x.c\n");
    assert_eq!(project.read("new/out/b/deep/x.c"), "int same;\n");
}

#[test]
fn standard_streams_work_like_files() {
    let project = Project::new(&[("swap.c", SWAP_PROGRAM)]);
    let expected = project.succeed("derefc opt swap.c");
    for script in [
        "derefc opt - <swap.c",
        "cat swap.c | derefc opt /dev/stdin -o -",
        "derefc opt swap.c -o /dev/stdout",
    ] {
        assert_eq!(project.succeed(script), expected, "{script}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let project = Project::new(&[("long.c", &format!("{SWAP_PROGRAM}{}", "/* filler */\n".repeat(20_000)))]);
    let outcome = project.run("(derefc opt -q long.c; echo $? >status) | head -n 1");
    assert_eq!((outcome.stderr.as_str(), project.read("status").as_str()), ("", "0\n"));
}

#[test]
fn odd_file_names_are_only_names() {
    let names: [&[u8]; 9] = [
        b"two words.c",
        b"-dash.c",
        b"@at.c",
        b"q\"uo'te\\.c",
        b"$(x);*.c",
        b"line\nbreak.c",
        "gr\u{fc}\u{df}e.c".as_bytes(),
        b"latin\xe9.c",
        b"no-extension",
    ];
    let expected = Project::new(&[("swap.c", SWAP_PROGRAM)]).succeed("derefc opt swap.c");
    check_all(&names, |name| {
        let (project, name) = (Project::new(&[]), OsStr::from_bytes(name));
        project.write(name, SWAP_PROGRAM);
        let with_name = |script| succeed(project.shell(script).arg(name)).map(|outcome| outcome.stdout);
        let bare = with_name("cc -xc \"./$0\" && ./a.out")?;
        let wrapped = with_name("derefc cc cc -xc \"./$0\" && ./a.out && ! grep twice a.out")?;
        with_name("derefc opt --in-place --report r.json -- \"$0\"")?;
        Report::read(&project.path("r.json"));
        let is_right = bare == wrapped && fs::read(project.path(name)).unwrap() == expected.as_bytes();
        if is_right { Ok(()) } else { Err(format!("{name:?} is not treated like any other name")) }
    });
}
