name: fmidx_build
description: Build the fmidx index of a reference genome
keywords: [index, fasta, genome, fm-index]
tools:
  - fmidx:
      description: A fast aligner of short DNA and RNA reads, built on an FM-index
      doi: ""
      licence: ["MIT"]
input:
  - - meta:
        type: map
        description: "The reference, such as `[ id:'GRCh38' ]`"
    - fasta:
        type: file
        description: One FASTA file or several, plain or compressed, and any `.alt` file that belongs beside them
        pattern: "*.{fa,fasta,fna}{,.gz}"
output:
  index:
    - - meta:
          type: map
          description: The map that came in
      - "*.idx":
          type: file
          description: The index
          pattern: "*.idx"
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
