//! `--qc`, `--targets` and `--coverage`. `scripts/check-qc` compares them with other tools.

use serde_json::{Value, json};

use crate::common::{Shell, fastq, random_dna, reverse_complement};
use crate::{PAIRS, Sample, gunzip, substituted};

const PAIRED: &str = "fmidx-align --quiet ref.idx r1.fq r2.fq";
const EXAMPLE: &str = "fmidx-align --quiet $DATA/ref.fa";

fn figures(shell: &Shell, prefix: &str) -> Value {
    let mut figures: Value =
        serde_json::from_slice(&shell.read(&format!("{prefix}.json"))).unwrap();
    figures["options"].take();
    figures
}

/// The cycles, from 0, of an array's counts above 0.
fn cycles(counts: &Value) -> Vec<usize> {
    let counts = counts.as_array().unwrap().iter().enumerate();
    counts.filter(|(_, count)| **count != 0).map(|(cycle, _)| cycle).collect()
}

#[test]
fn reads_pairs_and_depth_are_counted() {
    let sample = Sample::new();
    sample.ok(&format!("{PAIRED} --sort --mark-duplicates -o x.bam --qc x"));
    let (run, bases) = (figures(&sample, "x"), 200 * PAIRS);
    let sequenced = sample.ok("cat r[12].fq | sed -n 2~4p | tr -cd GC").stdout.len();
    for (key, expected) in [
        ("reads", json!(2 * PAIRS)),
        ("bases", json!(bases)),
        ("gc_percent", json!(sequenced as f64 / 40.0)),
        ("mean_quality", json!(40.0)),
        ("aligned_percent", json!(100.0)),
        ("proper_percent", json!(100.0)),
        ("mismatch_percent", json!(0.0)),
        ("insert_size_median", json!(300)),
        ("duplicate_reads", json!(0)),
        // The pairs cover 400..2600, and all but the first and last 200 bases twice.
        ("depth_histogram", json!([3100, 400, 1800])),
        ("mean_depth", json!(0.7547)),
        ("sample", json!("x")),
        ("advice", json!([])),
    ] {
        assert_eq!(run[key], expected, "{key}");
    }
    assert_eq!(run["mates"][1]["q30_by_cycle"], json!(vec![PAIRS; 100]));
}

#[test]
fn differences_are_counted_by_the_cycle_and_the_base_that_were_sequenced() {
    let sample = Sample::new();
    let turned = reverse_complement(&sample.genome[1000..1200]);
    for bases in [&sample.genome[1000..1200], &turned] {
        let changed = substituted(bases, &[20, 170]);
        let read = format!("{}{}GATTACA{}", &changed[..60], &changed[65..120], &changed[120..]);
        sample.write("r.fq", fastq("r", &read));
        let records = sample.ok("fmidx-align ref.idx r.fq --qc x").records();
        assert_eq!(records[0].tag("NM"), Some("14"));
        let mate = &figures(&sample, "x")["mates"][0];
        assert_eq!(cycles(&mate["mismatches_by_cycle"]), [20, 172]);
        // A gap may be shifted within a repeat.
        assert!(matches!(cycles(&mate["deletions_by_cycle"])[..], [57..=63]));
        assert!(matches!(cycles(&mate["insertions_by_cycle"])[..], [112..=118]));
        for at in [20, 170] {
            let kind = format!("{}>{}", &bases[at..=at], &changed[at..=at]);
            assert!(mate["substitutions"][kind].as_u64() > Some(0));
        }
    }
}

#[test]
fn the_alignments_are_the_same_with_a_report_and_without() {
    let shell = Shell::new();
    let run = |flags| shell.ok(&format!("{EXAMPLE} $DATA/reads_[12].fq -C {flags}")).sam();
    assert!(run("") == run("--qc x"));
}

#[test]
fn the_figures_and_the_track_are_the_same_on_any_threads_and_through_chunks() {
    let shell = Shell::new();
    // Every third pair has an insert of 60 bases.
    shell.ok(r#"for n in 1 2; do
        awk 'NR % 12 == 2 { $0 = substr(substr($0, 1, 60) "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC" $0, 1, length) } 1' \
            $DATA/reads_$n.fq > all_$n.fq
        head -n 4096 all_$n.fq > a_$n.fq; tail -n +4097 all_$n.fq > b_$n.fq
    done"#);
    shell.write("t.bed", "chr1\t100\t9000\tt\n");
    let finish = "--sort --mark-duplicates --targets t.bed -o x.bam --coverage x.bw --qc x";
    let results = |line: String| {
        assert_eq!(shell.ok(&line).stderr, "");
        (figures(&shell, "x"), shell.read("x.bw"))
    };
    // Chunks that are not trimmed need no reports of their own.
    for (trim, report) in [("", "--summary"), ("--trim", "--qc")] {
        let sample =
            "divergence=0:qualities=used:insert-size=300,100,900,1,fr:adapters=AGATCGGAAGAGC";
        let flags = format!("-R '@RG\\tID:1\\tSM:a b' --sample {sample} {trim}");
        let whole = results(format!("{EXAMPLE} all_[12].fq {flags} {finish} -t 1"));
        assert!(whole.0["adapter_percent"].as_f64() > Some(10.0));
        assert!(
            whole == results(format!("{EXAMPLE} all_[12].fq {flags} {finish} -t 6 --memory 1M"))
        );
        for chunk in ["a", "b"] {
            shell
                .ok(&format!("{EXAMPLE} {chunk}_[12].fq {flags} -o {chunk}.bam {report} q{chunk}"));
        }
        assert!(whole == results(format!("{EXAMPLE} --gather a.bam,b.bam {finish}")), "{trim}");
    }
    // The report of another run is not taken for a chunk's.
    let said = shell.ok(&format!("cp qb.json qa.json; {EXAMPLE} --gather a.bam,b.bam {finish}"));
    assert!(said.stderr.contains("a.bam: what was trimmed") && !said.stderr.contains("b.bam"));
}

#[test]
fn each_read_group_has_its_figures() {
    let sample = Sample::new();
    sample.ok("head -n 20 r1.fq > s1.fq; head -n 20 r2.fq > s2.fq");
    sample.ok(
        "fmidx-align ref.idx r1.fq,s1.fq r2.fq,s2.fq --read-group '@RG\\tID:a' --read-group '@RG\\tID:b' \
         -o lanes.bam",
    );
    // The groups come with the reads, and with the records.
    for input in ["lanes.bam", "--gather lanes.bam"] {
        sample.ok(&format!("fmidx-align ref.idx {input} --sort --mark-duplicates -o x.bam --qc x"));
        let run = figures(&sample, "x");
        let of_groups = |key: &str| json!([run["read_groups"][0][key], run["read_groups"][1][key]]);
        assert_eq!(of_groups("id"), json!(["a", "b"]));
        assert_eq!(of_groups("reads"), json!([40, 10]));
        assert_eq!(of_groups("aligned_reads"), json!([40, 10]));
        assert_eq!(of_groups("duplicate_reads"), json!([0, 10]));
        assert_eq!(of_groups("mean_depth"), json!([0.7547, 0.0]));
    }
}

#[test]
fn targets_and_amplicons_have_their_depths() {
    let sample = Sample::new();
    sample.write("t.bed", "chr\t300\t700\tfirst\nchr\t4000\t4100\tmissed\n");
    let primers = [(3000, "b_LEFT"), (3300, "b_RIGHT"), (1030, "c_LEFT"), (1350, "c_RIGHT")];
    let lines = primers.map(|(at, name)| format!("chr\t{at}\t{}\t{name}\n", at + 20));
    sample.write("p.bed", lines.concat());
    sample.ok(&format!("{PAIRED} -o chunk.bam --primers p.bed"));
    for input in ["r1.fq r2.fq", "--gather chunk.bam"] {
        sample.ok(&format!(
            "fmidx-align ref.idx {input} --sort -o x.bam --qc x --targets t.bed --primers p.bed"
        ));
        let Value::Object(run) = figures(&sample, "x") else { panic!() };
        let (targets, amplicons) = (&run["targets"], &run["amplicons"]);
        assert_eq!(targets["depth_histogram"], json!([200, 200, 100]));
        assert_eq!(targets["reads_on_target_percent"], 10.0);
        assert_eq!(targets["regions"][0]["mean_depth"], 1.0);
        assert_eq!(targets["regions"][1]["covered_percent"], 0.0);
        assert_eq!(amplicons["dropouts"], 1);
        assert_eq!(amplicons["regions"][0]["dropout"], true);
        assert_eq!(amplicons["regions"][1]["mean_depth"], 2.0);
        assert!(sample.read_text("x.html").contains("1 of the 2 amplicons has dropped out"));
    }
}

#[test]
fn conversion_is_no_mismatch_and_methylation_goes_by_cycle() {
    let sample = Sample::new();
    let turned = reverse_complement(&sample.genome);
    // Only the CpGs in a read's first half are methylated.
    let read = |bases: &str| {
        let kept = bases[..50].replace("CG", "cG");
        fastq("r", &format!("{kept}{}", &bases[50..100]).replace('C', "T").to_uppercase())
    };
    let reads = (500..4000).step_by(100).flat_map(|at| [&sample.genome[at..], &turned[at..]]);
    sample.write("r.fq", reads.map(read).collect::<String>());
    sample.ok("fmidx-build --bisulfite ref.fa -o bs.idx && fmidx-align bs.idx r.fq --qc x");
    let run = figures(&sample, "x");
    assert_eq!(run["mismatch_percent"], 0.0);
    assert_eq!(run["methylation"]["conversion_percent"], 100.0);
    assert_eq!(cycles(&run["mates"][0]["cpg_methylated_by_cycle"]).last(), Some(&48));
    assert_eq!(cycles(&run["mates"][0]["cpg_unmethylated_by_cycle"]).first(), Some(&49));
}

#[test]
fn rna_has_its_strand_and_regions_and_no_depth_in_introns() {
    let shell = Shell::new();
    let (exons, intron) = ([1, 2].map(|seed| random_dna(seed, 400)), random_dna(3, 196));
    let genome = format!("{}GT{intron}AG{}{}", exons[0], exons[1], random_dna(4, 500));
    shell.write("ref.fa", format!(">chr\n{genome}\n"));
    let exon =
        |span| format!("chr\t.\texon\t{span}\t.\t+\t.\tgene_id \"g\"; transcript_id \"t\";\n");
    shell.write("g.gtf", ["1\t400", "601\t1000"].map(exon).concat());
    let transcript = reverse_complement(&exons.concat());
    let reads = (0..300).map(|i| fastq("r", &transcript[50 * (i % 15)..][..100]));
    let between_genes = fastq("r", &genome[1200..1300]).repeat(100);
    shell.write("r.fq", reads.collect::<String>() + &between_genes);
    let rna = "--rna --annotation g.gtf";
    shell.ok(&format!("fmidx-align ref.fa r.fq {rna} -o chunk.bam"));
    for input in ["r.fq", "--gather chunk.bam"] {
        shell.ok(&format!(
            "fmidx-align ref.fa {input} {rna} --sort -o x.bam --qc x --coverage x.bg"
        ));
        let run = figures(&shell, "x");
        assert_eq!(run["rna"]["strandedness"], "reverse");
        assert_eq!(
            [&run["rna"]["exonic_percent"], &run["rna"]["intergenic_percent"]],
            [75.0, 25.0]
        );
        assert_eq!(run["rna"]["depth_along_genes"][50], 1.0638);
        assert_eq!(run["spliced_percent"], 5.0);
        assert!(shell.read_text("x.bg").contains("chr\t400\t600\t0\n"));
    }
}

#[test]
fn the_verdict_names_oxidation_and_a_poor_cycle() {
    let sample = Sample::new();
    let page = |changes: [(&str, &str); 2], quality_30: &str| {
        for (mate, (from, to)) in changes.into_iter().enumerate() {
            let read = |at: usize| {
                let fragment = &sample.genome[400 + 10 * at..][..300];
                let bases = if mate == 0 { fragment.into() } else { reverse_complement(fragment) };
                let bases = bases[..50].to_owned() + &bases[50..100].replacen(from, to, 1);
                format!("@r\n{bases}\n+\n{}{quality_30}{}\n", "I".repeat(29), "I".repeat(70))
            };
            sample.write(&format!("r{}.fq", mate + 1), (0..300).map(read).collect::<String>());
        }
        sample.ok(&format!("{PAIRED} --qc x"));
        sample.read_text("x.html")
    };
    assert!(page([("G", "T"), ("G", "T")], "I").contains("This run looks good"));
    let damaged = page([("G", "T"), ("C", "A")], "+");
    assert!(damaged.contains("was oxidised") && damaged.contains("dips to 10 at cycle 30"));
}

#[test]
fn a_track_may_be_in_bins_scaled_and_compressed() {
    let sample = Sample::new();
    let track = |flags| sample.ok(&format!("{PAIRED} --sort -o x.bam --coverage {flags}")).stdout;
    let lines = |rows: &[&str]| String::from_iter(rows.iter().map(|row| format!("chr {row}\n")));
    let text = |track: Vec<u8>| String::from_utf8(track).unwrap().replace('\t', " ");
    let by_base = lines(&["0 400 0", "400 600 1", "600 2400 2", "2400 2600 1", "2600 5300 0"]);
    assert_eq!(text(track("-")), by_base);
    track("x.bedgraph.gz");
    assert_eq!(text(gunzip(&sample.read("x.bedgraph.gz"))), by_base);
    let binned = ["0 1000 1", "1000 2000 2", "2000 3000 1", "3000 5300 0"];
    assert_eq!(text(track("- --coverage-bin 1000")), lines(&binned));
    let scaled = lines(&["0 3200 31250", "3200 5300 0"]);
    assert_eq!(text(track("- --coverage-bin 3200 --coverage-per-million")), scaled);
}

#[test]
fn a_report_is_made_of_no_reads_and_keeps_names_as_text() {
    let sample = Sample::new();
    sample.write("none.fq", "");
    sample.write("x_quality_mqc.json", "of an earlier run");
    sample.ok(
        "fmidx-align ref.idx none.fq --sort --mark-duplicates -o x.bam --qc x --coverage x.bw \
               -R '@RG\\tID:1\\tSM:<b>&</script>'",
    );
    let (run, page) = (figures(&sample, "x"), sample.read_text("x.html"));
    assert_eq!([&run["reads"], &run["q30_percent"]], [&json!(0), &Value::Null]);
    assert!(page.contains("There were no reads") && page.contains("&lt;b&gt;&amp;&lt;/script&gt;"));
    assert_eq!(page.matches("</script>").count(), 3);
    let for_multiqc = sample.files().into_iter().filter(|name| name.ends_with("_mqc.json"));
    assert_eq!(Vec::from_iter(for_multiqc), ["x_general_mqc.json"]);
}

#[test]
fn flags_and_files_that_cannot_work_are_refused_and_nothing_is_left() {
    let sample = Sample::new();
    sample.write("t.bed", "chr\t1\t2\nchrX\t1\t2\n");
    sample.write("in.json", sample.read("r1.fq"));
    let before = sample.files();
    for (flags, status, words) in [
        ("--coverage x.bw", 2, "--coverage needs --sort"),
        ("--sort --targets t.bed", 2, "--targets needs --qc"),
        ("--sort --coverage-bin 50", 2, "--coverage-bin needs --coverage"),
        ("--sort --coverage x.wig", 2, "bigWig or bedGraph"),
        ("--qc reports/", 2, "the start of its files' names"),
        ("--qc missing/x", 1, "missing/x.json"),
        ("--qc x --summary x.json", 1, "two outputs"),
        ("--sort --qc x --targets t.bed", 1, "t.bed: line 2"),
        ("--sort --qc x --targets t.bed --coverage t.bed", 1, "also an input"),
        ("--sort --coverage /dev/full", 1, "/dev/full: cannot write"),
    ] {
        sample.fails(&format!("{PAIRED} -o x.bam {flags}"), status, &[words]);
        assert_eq!(sample.files(), before, "{flags}");
    }
    sample.fails("fmidx-align ref.idx in.json --qc in", 1, &["also an input"]);
    sample.fails(&format!("{PAIRED} --sort --coverage -"), 2, &["standard output"]);
}

#[test]
fn the_manual_has_every_key() {
    fn keys(figures: &Value, all: &mut Vec<String>) {
        figures.as_array().into_iter().flatten().for_each(|item| keys(item, all));
        for (key, value) in figures.as_object().into_iter().flatten() {
            all.extend((!key.contains('>')).then(|| format!("`{key}`")));
            keys(value, all);
        }
    }
    let (sample, mut all) = (Sample::new(), Vec::new());
    sample.write("p.bed", "chr\t500\t520\ta_LEFT\nchr\t800\t820\ta_RIGHT\n");
    sample
        .ok("fmidx-build --bisulfite ref.fa && fmidx-align ref.idx r1.fq r2.fq --rg-id 1 --sort \
         --mark-duplicates -o x.bam --qc x --targets p.bed --primers p.bed");
    keys(&figures(&sample, "x"), &mut all);
    sample.ok("fmidx-build ref.fa && fmidx-align ref.idx r1.fq --rna --qc x");
    keys(&figures(&sample, "x"), &mut all);
    all.retain(|key| !include_str!("../../docs/qc.md").contains(key));
    assert_eq!(all, [""; 0]);
}
