rule replicates:
    """Simulate and fit some replicates of one model."""
    input:
        jobs.needs("replicates-{part}"),
    output:
        marker=jobs.marker("replicates-{part}"),
    log:
        jobs.log("replicates-{part}"),
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime("replicates-{part}"),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"


rule verdict:
    """Judge the ranks."""
    input:
        jobs.needs(jobs.only("verdict")),
    output:
        report(jobs.path("verdicts.csv"), caption="../report/verdicts.rst", category="Tables"),
        jobs.outputs(jobs.only("verdict"), "verdicts.csv"),
        marker=jobs.marker(jobs.only("verdict")),
    log:
        jobs.log(jobs.only("verdict")),
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime(jobs.only("verdict")),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"
