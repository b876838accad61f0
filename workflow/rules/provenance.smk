rule provenance:
    """Record the checksum of every file."""
    input:
        jobs.needs(jobs.only("provenance")),
    output:
        report(jobs.path("provenance.json"), caption="../report/provenance.rst", category="Report"),
        marker=jobs.marker(jobs.only("provenance")),
    log:
        jobs.log(jobs.only("provenance")),
    localrule: True
    resources:
        mem_mb=jobs.memory,
        runtime=jobs.runtime(jobs.only("provenance")),
    params:
        python=jobs.python,
    shell:
        "{params.python:q} -P -m biasflow.pipeline.jobs {output.marker:q} {log:q}"
