//! What users read: the help, the end of a run, and advice.

use crate::common::{Shell, fastq, random_dna, reverse_complement};
use crate::{Sample, substituted, summary_text};

#[test]
fn the_short_help_fits_a_screen_and_the_long_one_has_its_flags() {
    let shell = Shell::new();
    let (short, long) = (shell.ok("fmidx-align -h"), shell.ok("fmidx-align --help"));
    assert!(short.text().lines().count() <= 60);
    assert!(short.text().lines().all(|line| line.len() <= 100));
    let flags = |help: &str| -> Vec<String> {
        let words = help.split([' ', ',', '\n']).filter(|word| word.starts_with('-'));
        words.map(str::to_owned).collect()
    };
    let (common, all) = (flags(short.text()), flags(long.text()));
    assert!(common.iter().all(|flag| all.contains(flag)), "{common:?}");
    assert!(all.contains(&"--rdg".into()) && !common.contains(&"--rdg".into()));
    assert_eq!(shell.fails("fmidx-align", 2, &[]).stderr, short.text());
}

#[test]
fn the_other_commands_help_fits_a_screen() {
    for command in ["fmidx-build", "fmidx-inspect"] {
        let help = Shell::new().ok(&format!("COLUMNS=100 {command} -h"));
        assert!((10..=60).contains(&help.text().lines().count()), "{command}");
    }
}

/// The lines after the counts.
fn remarks(sample: &Sample, words: &str) -> Vec<String> {
    let said = sample.ok(&format!("fmidx-align ref.idx {words}")).stderr;
    said.lines().filter(|line| !line.starts_with(' ')).map(str::to_owned).collect()
}

#[test]
fn the_end_of_a_run_gives_the_insert_size_in_words() {
    let sample = Sample::new();
    let expected = ["Insert size: 300 ± 0 bases, mates facing each other"];
    assert_eq!(remarks(&sample, "r1.fq r2.fq --summary s.json"), expected);
    assert!(
        summary_text(&sample, "learned").starts_with("divergence=0:qualities=used:insert-size=")
    );

    // The 5' ends are 200 and 400 apart in turn.
    let stretch = |start: usize| &sample.genome[start..][..100];
    let reads = |read: &dyn Fn(usize) -> String| -> String {
        (0..20).map(|i| fastq("p", &read(i))).collect()
    };
    sample.write("a.fq", reads(&|i| reverse_complement(stretch(400 + 100 * i))));
    sample.write("b.fq", reads(&|i| stretch(700 + 100 * i + 200 * (i % 2)).to_owned()));
    let expected = ["Insert size: 300 ± 100 bases, mates facing away from each other"];
    assert_eq!(remarks(&sample, "a.fq b.fq"), expected);
}

#[test]
fn nothing_is_said_of_reads_that_tell_nothing() {
    let sample = Sample::new();
    sample.write("foreign.fq", fastq("f", &random_dna(7, 100)));
    sample.ok("cp foreign.fq mates.fq");
    for reads in ["r1.fq", "foreign.fq mates.fq", "r1.fq r2.fq -u 0", "r1.fq r2.fq --no-pairing"] {
        assert_eq!(remarks(&sample, reads), [""; 0], "{reads}");
    }
}

#[test]
fn a_diverged_sample_is_remarked_on_only_if_that_was_learned() {
    let sample = Sample::new();
    let read = |i: usize| substituted(&sample.genome[400 + 10 * i..][..100], &[20, 40, 60, 80]);
    sample.write("r.fq", (0..400).map(|i| fastq("r", &read(i))).collect::<String>());
    let said = remarks(&sample, "r.fq --summary s.json");
    // The estimate is rough.
    let learned = summary_text(&sample, "learned");
    let percent = (3..=5).find(|n| learned.starts_with(&format!("divergence={n}:"))).unwrap();
    assert_eq!(
        said,
        [format!("The reads differ from the reference at about {percent}% of their bases")]
    );
    assert_eq!(remarks(&sample, "r.fq --sample divergence=4"), [""; 0]);
}

#[test]
fn a_number_after_q_is_taken_for_a_mapq() {
    let sample = Sample::new();
    for words in ["ref.idx r1.fq -q 30", "-q 30 ref.idx r1.fq r2.fq", "-q30 ref.idx r1.fq"] {
        let ran = sample.fails(&format!("fmidx-align {words}"), 2, &["--min-mapq 30"]);
        assert!(!ran.stderr.contains("Bowtie"), "{}", ran.stderr);
    }
    sample.fails("fmidx-align ref.idx r1.fq --sort 30", 2, &["30 is neither a file nor"]);
    sample.ok("fmidx-align -q ref.idx r1.fq");
}
