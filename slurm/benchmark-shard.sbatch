#!/bin/bash
#SBATCH --job-name=decomp-benchmark-shard
#SBATCH --output=%x-%j.out
# One part of the instances, as a task of a job array.
source "$1/job.sh"
launch benchmark --output="$result" --shard="$SLURM_ARRAY_TASK_ID/$SHARDS" "${arguments[@]}"
