usage:
  mandatory-flags:
    desc: Install the package first, with `pip install .` in the checkout. Every job runs in that environment.
    flags: ""
  software-stack-deployment:
    conda: false
    apptainer: false
  report: true
