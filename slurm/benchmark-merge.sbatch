#!/bin/bash
#SBATCH --job-name=decomp-benchmark-merge
#SBATCH --output=%x-%j.out
# Collects the shards' finished solves into one result.
source "$1/job.sh"
launch benchmark --output="$result" "${arguments[@]}"
