//! `info`: what an index holds, as text or JSON.

use std::io::{self, Write};

use fmidx_index::Index;
use fmidx_index::internal::Summary;
use serde_json::json;

fn hex(md5: [u8; 16]) -> String {
    format!("{:032x}", u128::from_be_bytes(md5))
}

pub fn text(index: &Index, out: &mut impl Write) -> io::Result<()> {
    let summary = Summary::of(index);
    let per_base = |bytes: u64| bytes as f64 / summary.bases as f64;
    writeln!(out, "format version   {}", summary.format_version)?;
    writeln!(out, "layout           {}", summary.layout)?;
    if index.is_bisulfite() {
        writeln!(out, "built for        bisulfite reads")?;
    }
    writeln!(out, "contigs          {}", index.contigs().len())?;
    if let alts @ 1.. = index.contigs().filter(|contig| contig.is_alt).count() {
        writeln!(out, "ALT contigs      {alts}")?;
    }
    if let circles @ 1.. = index.contigs().filter(|contig| contig.is_circular).count() {
        writeln!(out, "circular contigs {circles}")?;
    }
    writeln!(out, "bases            {}", summary.bases)?;
    writeln!(out, "ambiguous bases  {}", summary.ambiguous_bases)?;
    writeln!(out, "sample rate      {}", summary.sample_rate)?;
    writeln!(out, "k-mer length     {}", summary.kmer_length)?;
    writeln!(out, "\nsection {:>13} {:>8}  holds", "bytes", "per base")?;
    for (name, content, bytes) in &summary.sections {
        writeln!(out, "{name:7} {bytes:13} {:8.3}  {content}", per_base(*bytes))?;
    }
    writeln!(out, "file    {:13} {:8.3}", summary.file_bytes, per_base(summary.file_bytes))?;
    writeln!(out, "\ncontig\tlength\tMD5\tdescription")?;
    for contig in index.contigs() {
        out.write_all(contig.name_bytes)?;
        write!(out, "\t{}\t{}\t", contig.length, hex(contig.md5))?;
        out.write_all(contig.description)?;
        writeln!(out)?;
    }
    Ok(())
}

pub fn json(index: &Index, out: &mut impl Write) -> io::Result<()> {
    let summary = Summary::of(index);
    let sections = summary.sections.iter();
    let sections =
        sections.map(|(name, holds, bytes)| json!({"name": name, "holds": holds, "bytes": bytes}));
    let contigs = index.contigs().map(|contig| {
        // JSON must be Unicode, and what is not UTF-8 is most likely Latin-1.
        let latin1 = |_| contig.description.iter().map(|&byte| char::from(byte)).collect();
        let description = String::from_utf8(contig.description.to_vec()).unwrap_or_else(latin1);
        let (name, length, md5) = (contig.name, contig.length, hex(contig.md5));
        let (alt, circular) = (contig.is_alt, contig.is_circular);
        json!({"name": name, "description": description, "length": length, "md5": md5, "alt": alt, "circular": circular})
    });
    let whole = json!({
        "format_version": summary.format_version,
        "layout": summary.layout,
        "bisulfite": index.is_bisulfite(),
        "bases": summary.bases,
        "ambiguous_bases": summary.ambiguous_bases,
        "sample_rate": summary.sample_rate,
        "kmer_length": summary.kmer_length,
        "file_bytes": summary.file_bytes,
        "sections": sections.collect::<Vec<_>>(),
        "contigs": contigs.collect::<Vec<_>>(),
    });
    serde_json::to_writer_pretty(&mut *out, &whole)?;
    writeln!(out)
}
