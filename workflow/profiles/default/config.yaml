# The jobs are alike, so Snakemake's default scheduler would only cost a solver run for each.
scheduler: greedy
keep-going: true
