//! The recipes of `docs/builds.md` for make, CMake and Meson, on Lua.

use crate::libraries::library::library;
use crate::support::*;

/// Lua's sources with its driver. One pass is enough, since the tests of the libraries run the rest.
fn lua(build_file: &str, text: &str) -> Project {
    let project = Project::new(&[(build_file, text)]);
    project.succeed(&format!("cp {}/*.[ch] .", shell_words::quote(&library("lua").folder.to_string_lossy())));
    project
}

fn build(project: &Project, script: &str) {
    project.succeed(&format!(
        "export DEREFC_FLAGS=\"--passes promote --promote value --report $PWD/report.json\" CCACHE_DIR=$PWD/../cache
         {script}"
    ));
}

fn assert_works(project: &Project, program: &str) {
    let outcome = run(project.shell(&format!("{program} \"$0\"")).arg(repo_path("tests/drivers/lua.input")));
    must(same_behaviour(&library("lua").original().outcome, &outcome));
    let report = Report::read(&project.path("report.json"));
    assert!(
        report.steps.iter().filter(|step| !step.file.ends_with("driver.c")).count() >= 5,
        "{:?}",
        report.steps
    );
}

#[test]
fn lua_builds_through_make() {
    if require_tool("make") {
        let rules =
            "CFLAGS = -DLUA_USE_POSIX -MMD\nlua: $(patsubst %.c,%.o,$(wildcard *.c))\n\t$(CC) $^ -o $@ -lm\n";
        let project = lua("Makefile", &format!("{rules}-include *.d\n"));
        build(&project, "make -j2 CC='derefc cc cc' && make -q");
        assert_works(&project, "./lua");
    }
}

#[test]
fn lua_builds_through_cmake_and_a_clean_rebuild_is_all_hits() {
    if !["cmake", "make", "ccache"].into_iter().all(require_tool) {
        return;
    }
    let project = lua(
        "CMakeLists.txt",
        "cmake_minimum_required(VERSION 3.10)\nproject(lua C)\nfile(GLOB sources *.c)\nadd_executable(lua ${sources})
         target_compile_definitions(lua PRIVATE LUA_USE_POSIX)\ntarget_link_libraries(lua m)\n",
    );
    build(
        &project,
        "cmake -B build -DCMAKE_C_COMPILER_LAUNCHER='derefc;cc;ccache' && cmake --build build -j2",
    );
    let compiles = ccache_count(&project, "cache_miss");
    assert!(compiles > c_files(project.path("")).len());

    build(&project, "ccache --zero-stats && cmake --build build -j2 --clean-first");
    let hits = ccache_count(&project, "direct_cache_hit") + ccache_count(&project, "preprocessed_cache_hit");
    assert_eq!((hits, ccache_count(&project, "cache_miss")), (compiles, 0));
    assert_works(&project, "build/lua");
}

#[test]
fn lua_builds_through_meson() {
    if require_tool("meson") && require_tool("ninja") {
        let project = lua(
            "meson.build",
            "project('lua', 'c')\nsources = run_command('sh', '-c', 'ls *.c', check: true).stdout().split()
             math = meson.get_compiler('c').find_library('m')
             executable('lua', sources, c_args: '-DLUA_USE_POSIX', dependencies: math)\n",
        );
        build(&project, "CC='derefc cc cc' meson setup build && meson compile -C build -j2");
        assert_works(&project, "build/lua");
    }
}
