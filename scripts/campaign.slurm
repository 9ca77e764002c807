#!/usr/bin/env bash
#SBATCH --job-name=varifront
#SBATCH --ntasks=128
#SBATCH --time=01:00:00
#SBATCH --mem-per-cpu=500M
#SBATCH --requeue
#
# sbatch scripts/campaign.slurm PLAN.json DIR [PETSc options]
#
# Load the modules that varifront was built with before you submit. `varifront campaign PLAN.json --dry-run` gives
# the core-hours to ask for. If the time runs out, submit the same command again: it resumes.
set -euo pipefail

plan=${1:?give the plan}
folder=${2:?give the folder of the campaign}
shift 2

# One rank to a core: a threaded BLAS would only get in the way.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1

# PMIx lets the tasks find each other; without it varifront refuses to start. If `srun --mpi=list` does not offer it,
# write `mpirun` in place of `srun` and its two flags. When one task dies, Slurm ends the others.
srun --mpi=pmix --kill-on-bad-exit=1 varifront campaign "$plan" --out "$folder" "$@"
