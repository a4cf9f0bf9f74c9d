process FMIDX_ALIGN {
    tag "${meta.id}"
    label 'process_high'

    input:
    tuple val(meta), path(reads)
    tuple val(meta2), path(index)
    val sort_bam

    output:
    tuple val(meta), path("*.bam"), emit: bam
    tuple val(meta), path("*.bam.bai"), emit: bai, optional: true
    tuple val(meta), path("*_mqc.json"), emit: summary
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def args2 = task.ext.args2 ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def output = sort_bam
        ? "| samtools sort -@ ${task.cpus} ${args2} --write-index -o '${prefix}.bam##idx##${prefix}.bam.bai'"
        : "-o '${prefix}.bam'"
    """
    fmidx-align \\
        --threads ${task.cpus} \\
        ${args} \\
        --summary '${prefix}_mqc.json' \\
        ${index} \\
        ${reads} \\
        ${output}

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-align --version | cut -d ' ' -f 2)" >> versions.yml
    echo "    samtools: \$(samtools version | sed -n '1s/.* //p')" >> versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    def bai = sort_bam ? "'${prefix}.bam.bai'" : ''
    """
    touch '${prefix}.bam' '${prefix}_mqc.json' ${bai}

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-align --version | cut -d ' ' -f 2)" >> versions.yml
    echo "    samtools: \$(samtools version | sed -n '1s/.* //p')" >> versions.yml
    """
}
