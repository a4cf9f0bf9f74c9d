// CRAM is written if ext.prefix ends in .cram. ext.suffix, which nf-core's conventions lack, is the older way to ask for it.
def formatOf(settings) {
    return settings.suffix ?: (settings.prefix?.toString()?.endsWith('.cram') ? 'cram' : 'bam')
}

// The flags that name the lanes: the two files of each pair, and then the files of single reads.
def laneFlags(files, singleEnd) {
    def singles = singleEnd instanceof List ? singleEnd.count(true) : singleEnd ? files.size() : files.size() % 2
    def pairs = files.dropRight(singles).collate(2).collect { mates -> "-1 ${mates[0].toStringEscape()} -2 ${mates[1].toStringEscape()}" }
    return (pairs + files.takeRight(singles).collect { reads -> "-U ${reads.toStringEscape()}" }).join(' ')
}

process FMIDX_ALIGN {
    tag "${meta.id}"
    label 'process_high'

    input:
    tuple val(meta), path(reads, stageAs: 'reads?/*', arity: '1..*')
    tuple val(meta2), path(index, arity: '1..*')
    val sort_bam

    output:
    tuple val(meta), path("*.bam"), emit: bam, optional: true
    tuple val(meta), path("*.bam.bai"), emit: bai, optional: true
    tuple val(meta), path("*.bam.csi"), emit: csi, optional: true
    tuple val(meta), path("*.cram"), emit: cram, optional: true
    tuple val(meta), path("*.cram.crai"), emit: crai, optional: true
    tuple val(meta), path("*.duplicate_metrics.txt"), emit: metrics, optional: true
    tuple val(meta), path("*.bw"), emit: track, optional: true
    tuple val(meta), path("*.qc.html"), emit: qc_html, optional: true
    tuple val(meta), path("*.qc.json"), emit: qc_json, optional: true
    tuple val(meta), path("*.qc_*_mqc.json"), emit: qc_multiqc, optional: true
    tuple val(meta), path("*.tab"), emit: counts, optional: true
    tuple val(meta), path("*.junctions.tsv"), emit: junctions, optional: true
    tuple val(meta), path("${prefix}_mqc.json"), emit: summary
    path "versions.yml", emit: versions, topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = "${task.ext.args2 ?: ''} ${task.ext.args ?: ''}"
    prefix = task.ext.prefix ? task.ext.prefix - ~/\.cram$/ : "${meta.id}"
    def suffix = formatOf(task.ext)
    def indexFile = index[0].toStringEscape()
    def sort = sort_bam ? '--sort' : ''
    metrics = args =~ /--(mark|remove)\S*-duplicates/ ? "--duplicate-metrics '${prefix}.duplicate_metrics.txt'" : ''
    // Not every executor makes a cgroup, from which fmidx would take its limit. The index and 150 MB are beside this.
    def memory = task.memory ? "--memory \$(( spare = ${task.memory.toMega()} - 150 - \$(wc -c < ${indexFile}) / 1048576, spare > 16 ? spare : 16 ))M" : ''
    """
    fmidx-align \\
        --threads ${task.cpus} \\
        ${sort} ${memory} ${metrics} \\
        ${args} \\
        --summary '${prefix}_mqc.json' \\
        ${indexFile} \\
        ${laneFlags(reads, meta.single_end)} \\
        -o '${prefix}.${suffix}'

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-align --version | cut -d ' ' -f 2)" >> versions.yml
    """

    stub:
    def args = "${task.ext.args2 ?: ''} ${task.ext.args ?: ''}"
    prefix = task.ext.prefix ? task.ext.prefix - ~/\.cram$/ : "${meta.id}"
    def suffix = formatOf(task.ext)
    fileIndex = sort_bam ? "'${prefix}.${suffix}.${suffix == 'cram' ? 'crai' : 'bai'}'" : ''
    metrics = args =~ /--(mark|remove)\S*-duplicates/ ? "'${prefix}.duplicate_metrics.txt'" : ''
    def named = args.findAll(/--(?:coverage|gene-counts|junctions)[= ]+(\S+)/) { match -> match[1] }
    def qc = args.findAll(/--qc[= ]+(\S+)/) { match -> "${match[1]}.html ${match[1]}.json ${match[1]}_general_mqc.json" }
    """
    touch '${prefix}.${suffix}' '${prefix}_mqc.json' ${fileIndex} ${metrics} ${(named + qc).join(' ')}

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-align --version | cut -d ' ' -f 2)" >> versions.yml
    """
}
