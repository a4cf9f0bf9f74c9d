process FMIDX_BUILD {
    tag "${meta.id}"
    label 'process_high'

    input:
    tuple val(meta), path(fasta, arity: '1..*')

    output:
    tuple val(meta), path("*.idx"), emit: index
    path "versions.yml", emit: versions, topic: versions

    when:
    task.ext.when == null || task.ext.when

    script:
    def args = task.ext.args ?: ''
    def prefix = task.ext.prefix ?: "${meta.id}"
    // fmidx-build finds ref.fa.alt beside ref.fa.
    def sequences = fasta.findAll { path -> !path.name.endsWith('.alt') }.collect { path -> path.toStringEscape() }
    def memory = task.memory ? "--memory ${task.memory.toMega()}M" : ''
    """
    fmidx-build \\
        --threads ${task.cpus} \\
        ${memory} \\
        ${args} \\
        -o '${prefix}.idx' \\
        ${sequences.join(' ')}

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-build --version | cut -d ' ' -f 2)" >> versions.yml
    """

    stub:
    def prefix = task.ext.prefix ?: "${meta.id}"
    """
    touch '${prefix}.idx'

    echo '"${task.process}":' > versions.yml
    echo "    fmidx: \$(fmidx-build --version | cut -d ' ' -f 2)" >> versions.yml
    """
}
