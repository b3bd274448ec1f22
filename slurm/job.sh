# Sourced by every job script, whose arguments are: this folder, the site file, the result, and
# decomp's own.
set -eo pipefail
source "$1/outputs.sh"
source "$2"
result=$3
arguments=("${@:4}")
if ((${#MODULES[@]})); then
    module load "${MODULES[@]}"
fi

# Or srun lets the other ranks wait until the wall time for one that has crashed.
export SLURM_KILL_BAD_EXIT=${SLURM_KILL_BAD_EXIT:-1}

# The launcher replaces this shell, so Slurm's warning signal reaches it and through it each rank.
launch() {
    exec "${LAUNCHER[@]}" "$DECOMP" "$@"
}
