#!/bin/bash
#SBATCH --job-name=decomp-solve
#SBATCH --output=%x-%j.out
# One solve on all tasks. A decomposition resumes from its checkpoint.
source "$1/job.sh"
choose_outputs solve "$result" "${arguments[@]}"
launch solve "${outputs[@]}" "${arguments[@]}"
