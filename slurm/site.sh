# Everything that differs between clusters. Edit it, or name a copy in DECOMP_SITE.

ACCOUNT=""                   # empty for the site's default
PARTITION=""
TIME="01:00:00"              # wall time of each job
TASKS=8                      # MPI ranks of each job
SHARDS=10                    # jobs in the study's array; it shares out 10 variants, or the draws
WARNING_SECONDS=120          # how long before the wall time a job saves its work and ends
SBATCH_OPTIONS=()            # such as (--mem-per-cpu=2G)

MODULES=()                   # such as (gcc/13 openmpi/5)
DECOMP="decomp"              # or a full path, such as "$HOME/decomp/.venv/bin/decomp"
LAUNCHER=(srun --mpi=pmi2)   # for MPICH; Open MPI needs --mpi=pmix. `submit doctor` checks it
