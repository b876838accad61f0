# docs/cluster.md says what to set. Memory and run time come from the rules, and grow with each attempt.
executor: slurm
jobs: 100
local-cores: 1
retries: 2
keep-going: true
scheduler: greedy
set-resource-scopes:
  runtime: local # so that --resources runtime=MINUTES caps each job, and not their sum
latency-wait: 60
slurm-init-seconds-before-status-checks: 10
