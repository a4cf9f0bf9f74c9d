process FMIDX_ALIGN {
    tag "${meta.id}"
    label 'process_high'

    input:
    tuple val(meta), path(reads)
    tuple val(meta2), path(index)
    val sort_bam

    output:
    tuple val(meta), path("*.bam"), emit: bam, optional: true
    tuple val(meta), path("*.bam.bai"), emit: bai, optional: true
    tuple val(meta), path("*.bam.csi"), emit: csi, optional: true
    tuple val(meta), path("*.cram"), emit: cram, optional: true
    tuple val(meta), path("*.cram.crai"), emit: crai, optional: true
    tuple val(meta), path("*.duplicate_metrics.txt"), emit: metrics, optional: true
    tuple val(meta), path("*_mqc.json"), emit: summary
    path "versions.yml", emit: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = task.ext.suffix ?: 'bam'
    def sort = sort_bam ? '--sort' : ''
    def metrics = args =~ /--(mark|remove)\S*-duplicates/ ? "--duplicate-metrics '${prefix}.duplicate_metrics.txt'" : ''
    // Not every executor makes a cgroup, from which fmidx would take its limit. The index and 150 MB are beside this.
    def memory = task.memory ? "--memory \$(( spare = ${task.memory.toMega()} - 150 - \$(wc -c < ${index}) / 1048576, spare > 16 ? spare : 16 ))M" : ''
    """
    fmidx-align \\
        --threads ${task.cpus} \\
        ${sort} ${memory} ${metrics} \\
        ${args} \\
        --summary '${prefix}_mqc.json' \\
        ${index} \\
        ${reads} \\
        -o '${prefix}.${suffix}'

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-align --version | cut -d ' ' -f 2)" >> versions.yml
    """

    stub:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    def suffix = task.ext.suffix ?: 'bam'
    def fileIndex = sort_bam ? "'${prefix}.${suffix}.${suffix == 'cram' ? 'crai' : 'bai'}'" : ''
    def metrics = args =~ /--(mark|remove)\S*-duplicates/ ? "'${prefix}.duplicate_metrics.txt'" : ''
    """
    touch '${prefix}.${suffix}' '${prefix}_mqc.json' ${fileIndex} ${metrics}

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-align --version | cut -d ' ' -f 2)" >> versions.yml
    """
}
