//! ccache and distcc. Each test has its own cache, or its own server on loopback.

use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::support::*;

/// One of the counters of the ccache in `../cache`.
#[test]
fn ccache_keeps_rewritten_code_apart_by_options() {
    if !require_tool("ccache") {
        return;
    }
    let project = Project::new(&[("src/swap.c", SWAP_PROGRAM)]);
    let build = |cc: &str| {
        project.succeed(&format!("rm -f swap.?; CCACHE_DIR=../cache {cc} -g -MMD -c src/swap.c"));
        (std::fs::read(project.path("swap.o")).unwrap(), project.read("swap.d"))
    };
    let (bare, rewritten) = (build("cc"), build("derefc cc cc"));
    assert!(bare.0 != rewritten.0);
    assert!(build("derefc cc ccache cc") == rewritten);
    assert_eq!(ccache_count(&project, "cache_miss"), 2);
    assert!(build("derefc cc ccache cc") == rewritten);
    assert!(build("derefc cc --passes none ccache cc") == bare);
    assert_eq!(ccache_count(&project, "cache_miss"), 2);
}

/// A `distccd` that serves one compiler to this machine alone.
struct Server {
    child: Child,
    port: u16,
}

impl Server {
    fn start(project: &Project, compiler: &str) -> Server {
        let port = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap().local_addr().unwrap().port();
        // Started by root, it becomes another user, who must reach derefc and a folder to work in.
        project.succeed(&format!(
            "mkdir -m 777 ../server; chmod 755 ..; cp -L ../bin/derefc ../server/derefc-gcc
             PATH=$(cd ../server; pwd):$PATH; command -v {compiler} >../commands"
        ));
        let script = format!(
            "cd ../server; export TMPDIR=$PWD DISTCC_CMDLIST=$PWD/../commands DEREFC_FLAGS=\"--report $PWD/r.json\"
             exec distccd --daemon --no-detach --listen 127.0.0.1 --allow 127.0.0.1 --port {port} --jobs 1 \
                 --log-stderr --log-level info 2>log"
        );
        let child = project.shell(&script).stdin(Stdio::null()).stdout(Stdio::null()).spawn().unwrap();
        let mut server = Server { child, port };
        while TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_err() {
            let ended = server.child.try_wait().unwrap();
            assert!(ended.is_none(), "distccd ended: {}", read_text(project.outside("server/log")));
            std::thread::sleep(Duration::from_millis(20));
        }
        server
    }

    /// Compiles `src/swap.c` on the server and nowhere else, and gives what the program prints.
    fn build(&self, project: &Project, cc: &str) -> String {
        project.succeed(&format!(
            "export DISTCC_HOSTS=127.0.0.1:{} DISTCC_FALLBACK=0 DISTCC_NO_REWRITE_CROSS=1
             export DISTCC_SKIP_LOCAL_RETRY=1 DISTCC_DIR=$PWD/..
             {cc} -g -MMD -c src/swap.c -o swap.o; gcc swap.o; ./a.out",
            self.port
        ))
    }
}

impl Drop for Server {
    /// Asked to end, it takes its workers with it.
    fn drop(&mut self) {
        run(&mut command(&format!("sh -c 'kill {}'", self.child.id())));
        self.child.wait().unwrap();
    }
}

fn check_distcc(served: &str, cc: &str, remote_compiles: usize) -> Option<Project> {
    if !["distcc", "distccd", "gcc", "objdump"].into_iter().all(require_tool) {
        return None;
    }
    let project = Project::new(&[("src/swap.c", SWAP_PROGRAM)]);
    project.link("derefc-gcc");
    let server = Server::start(&project, served);
    assert_eq!(server.build(&project, cc), "2 1 at src/swap.c:23\n");
    // A job is logged after its answer has gone out.
    let log = || read_text(project.outside("server/log"));
    let is_logged = (0..500).any(|_| {
        std::thread::sleep(Duration::from_millis(20));
        log().matches("COMPILE_OK").count() == remote_compiles
    });
    assert!(is_logged, "{}", log());
    assert_eq!(project.read("swap.d"), "swap.o: src/swap.c\n");
    assert!(!project.succeed("objdump -d swap.o").contains("<twice>"), "`twice` is not inlined");
    assert!(project.succeed("objdump --dwarf=decodedline swap.o").contains("swap.c"));
    Some(project)
}

#[test]
fn distcc_compiles_rewritten_code_remotely() {
    check_distcc("gcc", "derefc cc distcc gcc", 2);
}

#[test]
fn distcc_servers_can_do_the_optimizing() {
    if let Some(project) = check_distcc("derefc-gcc", "distcc derefc-gcc", 1) {
        assert!(Report::read(&project.outside("server/r.json")).has_step("inline", "twice"));
    }
}
