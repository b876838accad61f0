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
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"


# A rule for each, such as accuracy_NAME or pool_NAME, since its files and its marker share no wildcard.
for job in [*jobs.of("accuracy"), *jobs.of("pool")]:

    rule:
        """Fit or restate one source of accuracy, or pool one analysis."""
        name:
            jobs.rule_name(job)
        input:
            jobs.needs(job),
        output:
            jobs.outputs(job),
            marker=jobs.marker(job),
        log:
            jobs.log(job),
        priority: jobs.longest_first(job)
        resources:
            mem_mb=jobs.memory,
            runtime=jobs.runtime(job),
        params:
            python=jobs.python,
        shell:
            "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"
