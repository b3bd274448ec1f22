# Sets `outputs` to the arguments that name a job's files, given the job, the result and decomp's
# own arguments. The job and the check before it both use it.
choose_outputs() {
    local word previous= method=
    outputs=(--output="$2")
    for word in "${@:3}"; do
        [[ $previous == --method ]] && method=$word
        [[ $word == --method=* ]] && method=${word#*=}
        previous=$word
    done
    # The extensive form has no state to keep.
    if [[ $1 == solve && $method != extensive ]]; then
        outputs+=(--checkpoint="$2.checkpoint")
    fi
}
