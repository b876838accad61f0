"""The statistics: arrays in, arrays out. No files, no config, no Snakemake."""
