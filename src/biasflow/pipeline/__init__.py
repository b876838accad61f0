"""Plan the jobs, run them through Snakemake, and keep the results folder true to the plan."""
