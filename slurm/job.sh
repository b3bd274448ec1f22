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

# The launcher replaces this shell, so Slurm's warning signal reaches it and through it each rank.
launch() {
    exec "${LAUNCHER[@]}" "$DECOMP" "$@"
}
