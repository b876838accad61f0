rule summary:
    """Gather the batches into the run's tables."""
    input:
        jobs.needs(jobs.only("summary")),
    output:
        report(jobs.path("summary.csv"), caption="../report/summary.rst", category="Tables"),
        report(jobs.path("pooled.csv"), caption="../report/pooled.rst", category="Tables"),
        jobs.outputs(jobs.only("summary"), "summary.csv", "pooled.csv"),
        marker=jobs.marker(jobs.only("summary")),
    log:
        jobs.log(jobs.only("summary")),
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime(jobs.only("summary")),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"


rule figures:
    """Draw figures from the stored results."""
    input:
        jobs.needs("figures-{part}"),
    output:
        marker=jobs.marker("figures-{part}"),
    log:
        jobs.log("figures-{part}"),
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime("figures-{part}"),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"


rule html_report:
    """Write the offline report."""
    input:
        jobs.needs(jobs.only("report")),
    output:
        report(jobs.path("report.html"), caption="../report/report.rst", category="Report"),
        marker=jobs.marker(jobs.only("report")),
    log:
        jobs.log(jobs.only("report")),
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime(jobs.only("report")),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"
