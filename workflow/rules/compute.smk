rule accuracy:
    """Fit or restate one source of accuracy."""
    input:
        jobs.needs("accuracy-{part}"),
    output:
        marker=jobs.marker("accuracy-{part}"),
    log:
        jobs.log("accuracy-{part}"),
    priority: jobs.longest_first("accuracy-{part}")
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime("accuracy-{part}"),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -m biasflow.pipeline.jobs {output.marker} {log}"


rule batch:
    """Run one analysis on one batch of studies."""
    input:
        jobs.needs("batch-{part}"),
    output:
        marker=jobs.marker("batch-{part}"),
    log:
        jobs.log("batch-{part}"),
    priority: jobs.longest_first("batch-{part}")
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime("batch-{part}"),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -m biasflow.pipeline.jobs {output.marker} {log}"


rule pool:
    """Pool one analysis's corrected studies."""
    input:
        jobs.needs("pool-{part}"),
    output:
        marker=jobs.marker("pool-{part}"),
    log:
        jobs.log("pool-{part}"),
    priority: jobs.longest_first("pool-{part}")
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime("pool-{part}"),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -m biasflow.pipeline.jobs {output.marker} {log}"
