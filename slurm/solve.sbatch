#!/usr/bin/env bash
# One solve on MPI ranks, each with --cpus-per-task threads. The arguments are those of distproj, beginning with the command:
#
#     sbatch --nodes=4 --ntasks-per-node=32 slurm/solve.sbatch schur A.mtx B.mtx --out result
#
# With --checkpoint DIR, the job saves shortly before its time limit and requeues itself.
#
#SBATCH --job-name=distproj
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Slurm runs a copy of this file. Outside the checkout, it has to be asked where the original is.
here=slurm
[[ -e $here/distproj.sh ]] || here=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/.*\.sbatch.*|\1|p')
source "${here%%$'\n'*}/distproj.sh"

choose_command "$@"
run_solver "${launcher[@]}" -n "$tasks" python -m "$solver_module" ${solver_arguments[@]+"${solver_arguments[@]}"}
