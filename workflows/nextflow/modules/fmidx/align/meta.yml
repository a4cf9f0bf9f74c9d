name: fmidx_align
description: Align short DNA or RNA reads with fmidx, and write BAM or CRAM, sorted and with duplicates marked if asked
keywords: [align, map, fastq, bam]
tools:
  - fmidx:
      description: A fast aligner of short DNA and RNA reads, built on an FM-index
      doi: ""
      licence: ["MIT"]
input:
  - - meta:
        type: map
        description: "The sample, such as `[ id:'test', single_end:false ]`"
    - reads:
        type: file
        description: |
          The FASTQ files of each lane: first the two of each pair, then those of single reads. If the lanes
          are of both kinds, `meta.single_end` is a list with a value for each
  - - meta2:
        type: map
        description: The reference
    - index:
        type: file
        description: The index from FMIDX_BUILD; or a list of it and the files that `ext.args` names, such as primers
        pattern: "*.idx"
  - sort_bam:
      type: boolean
      description: Sort by coordinate and index; or else keep the reads' order
output:
  bam:
    - - meta:
          type: map
          description: The map that came in
      - "*.bam":
          type: file
          description: The alignments
          pattern: "*.bam"
  bai:
    - - meta:
          type: map
          description: The map that came in
      - "*.bam.bai":
          type: file
          description: The BAM's index, if it is sorted
          pattern: "*.bam.bai"
  csi:
    - - meta:
          type: map
          description: The map that came in
      - "*.bam.csi":
          type: file
          description: The BAM's index instead, if a contig is longer than 512 Mbp
          pattern: "*.bam.csi"
  cram:
    - - meta:
          type: map
          description: The map that came in
      - "*.cram":
          type: file
          description: The alignments, if `ext.prefix` ends in .cram
          pattern: "*.cram"
  crai:
    - - meta:
          type: map
          description: The map that came in
      - "*.cram.crai":
          type: file
          description: The CRAM's index, if it is sorted
          pattern: "*.cram.crai"
  metrics:
    - - meta:
          type: map
          description: The map that came in
      - "*.duplicate_metrics.txt":
          type: file
          description: Picard's metrics, if `ext.args` marks or removes duplicates
          pattern: "*.duplicate_metrics.txt"
  track:
    - - meta:
          type: map
          description: The map that came in
      - "*.bw":
          type: file
          description: The coverage, from `--coverage NAME.bw`
          pattern: "*.bw"
  qc_html:
    - - meta:
          type: map
          description: The map that came in
      - "*.qc.html":
          type: file
          description: The page of QC, from `--qc NAME.qc`
          pattern: "*.qc.html"
  qc_json:
    - - meta:
          type: map
          description: The map that came in
      - "*.qc.json":
          type: file
          description: Its figures
          pattern: "*.qc.json"
  qc_multiqc:
    - - meta:
          type: map
          description: The map that came in
      - "*.qc_*_mqc.json":
          type: file
          description: Its table and plots, for MultiQC
          pattern: "*.qc_*_mqc.json"
  counts:
    - - meta:
          type: map
          description: The map that came in
      - "*.tab":
          type: file
          description: The reads of each gene, from `--gene-counts NAME.tab`
          pattern: "*.tab"
  junctions:
    - - meta:
          type: map
          description: The map that came in
      - "*.junctions.tsv":
          type: file
          description: The introns, from `--junctions NAME.junctions.tsv`
          pattern: "*.junctions.tsv"
  summary:
    - - meta:
          type: map
          description: The map that came in
      - "${prefix}_mqc.json":
          type: file
          description: Counts and histograms, for MultiQC
          pattern: "*_mqc.json"
  versions:
    - versions.yml:
        type: file
        description: Software versions
        pattern: versions.yml
topics:
  versions:
    - versions.yml:
        type: file
        description: Software versions
        pattern: versions.yml
authors: ["The fmidx developers"]
