//! What happens to a job while it runs: signals, and changes to its index.

use std::io::Write;
use std::os::unix::process::ExitStatusExt;
use std::process::{Output, Stdio};

use crate::Sample;
use crate::common::random_dna;

/// Starts a job that reads from a pipe, runs the line `accident` with `$JOB` set, and feeds it more.
fn interrupted(sample: &Sample, accident: &str) -> Output {
    let before = sample.files().len();
    let line = "ulimit -c 0; exec fmidx-align -t 2 ref.idx - -o out.bam --un un.fq";
    let mut command = sample.command(line);
    let mut job = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // More than a pipe holds, so this returns only once the files are open and reading has begun.
    let (mut stdin, reads) = (job.stdin.take().unwrap(), sample.read("r1.fq").repeat(400));
    stdin.write_all(&reads).unwrap();
    assert_eq!(sample.files().len(), before + 2);
    sample.ok(&format!("JOB={}; {accident}", job.id()));
    // The job may be gone by now.
    drop(stdin.write_all(&reads));
    drop(stdin);
    job.wait_with_output().unwrap()
}

#[test]
fn a_signal_leaves_no_file() {
    let sample = Sample::new();
    let before = sample.files();
    for signal in ["TERM", "USR1", "USR2", "XCPU", "ALRM"] {
        let number = sample.ok(&format!("kill -l {signal}")).text().trim().parse().ok();
        assert_eq!(interrupted(&sample, &format!("kill -{signal} $JOB")).status.signal(), number);
        assert_eq!(sample.files(), before);
    }
}

#[test]
fn an_index_that_is_changed_in_use_is_named() {
    let sample = Sample::new();
    sample.write("same_size.fa", format!(">chr a test\n{}\n", random_dna(2, sample.genome.len())));
    sample.write("larger.fa", format!(">chr\n{}\n", random_dna(3, 50_000)));
    sample.ok("fmidx-build same_size.fa && fmidx-build larger.fa && cp ref.idx old.idx");
    let before = sample.files();
    for accident in [
        ": > ref.idx",
        "cp larger.idx ref.idx",
        "dd if=same_size.idx of=ref.idx conv=notrunc",
        "dd if=larger.idx of=ref.idx bs=4096 skip=1 seek=1 count=1 conv=notrunc",
    ] {
        sample.ok("cp old.idx ref.idx && touch -t 202001010000 ref.idx");
        let ended = interrupted(&sample, accident);
        let said = String::from_utf8_lossy(&ended.stderr);
        assert_eq!(ended.status.code(), Some(1), "{accident}: {said}");
        assert!(
            said.starts_with("fmidx-align: error: ref.idx: the index was overwritten"),
            "{said}"
        );
        assert_eq!(sample.files(), before);
    }
}

#[test]
fn an_index_that_is_touched_or_replaced_whole_still_serves() {
    for accident in ["touch -t 202001010000 ref.idx", "echo other > new && mv new ref.idx"] {
        let sample = Sample::new();
        let ended = interrupted(&sample, accident);
        assert!(ended.status.success(), "{accident}: {}", String::from_utf8_lossy(&ended.stderr));
        assert_eq!(sample.read("un.fq"), b"");
    }
}
