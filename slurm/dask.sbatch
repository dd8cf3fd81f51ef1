#!/usr/bin/env bash
# One solve on a Dask cluster that lives as long as the job, with a worker for each task. The arguments are those of
# distproj, beginning with the command:
#
#     sbatch --ntasks=4 --cpus-per-task=16 slurm/dask.sbatch schur A.mtx B.mtx --out result
#
# With --checkpoint DIR, the job saves shortly before its time limit and requeues itself.
#
#SBATCH --job-name=distproj-dask
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail

# Slurm runs a copy of this file. Outside the checkout, it has to be asked where the original is.
here=slurm
[[ -e $here/distproj.sh ]] || here=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/.*\.sbatch.*|\1|p')
source "${here%%$'\n'*}/distproj.sh"

python -c 'import distributed' 2>/dev/null || fail "Dask is missing from $DISTPROJ_VENV. In the checkout: pip install '.[dask]'"

# The workers read the key from here, so it lies on the shared file system. Only its owner can enter it.
private=$(mktemp -d "$PWD/.distproj-dask-XXXXXX")
scheduler= workers=
shut_down() {
    rm -rf "$private"
    kill $scheduler 2>/dev/null || return 0
    # The scheduler dismisses its workers. Slurm ends any that are still there when this script has ended.
    for _ in {1..50}; do
        kill -0 $workers 2>/dev/null || break
        sleep 0.2
    done
}
trap shut_down EXIT

# Whoever can talk to a scheduler can run code as its owner. So every connection must show this job's own certificate.
openssl req -x509 -newkey rsa:2048 -nodes -days 365 -subj /CN=distproj -keyout "$private/key" -out "$private/cert" \
    2>"$private/openssl.log" || fail "openssl could not make a certificate: $(<"$private/openssl.log")"
tls=DASK_DISTRIBUTED__COMM__TLS
export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True "${tls}__CA_FILE=$private/cert"
for role in SCHEDULER WORKER CLIENT; do
    export "${tls}__${role}__KEY=$private/key" "${tls}__${role}__CERT=$private/cert"
done
export DASK_DISTRIBUTED__SCHEDULER__HTTP__ROUTES='[]' DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'
export DASK_LOGGING__DISTRIBUTED=${DASK_LOGGING__DISTRIBUTED:-warning}

common=(--protocol tls --scheduler-file "$private/scheduler.json" --no-dashboard --dashboard-address 127.0.0.1:0)
own=()
if ((SLURM_JOB_NUM_NODES == 1)); then
    common+=(--host 127.0.0.1)
elif [[ $DISTPROJ_DASK_INTERFACE ]]; then
    common+=(--interface "$DISTPROJ_DASK_INTERFACE")
else
    own=(--host "$(hostname)") # a worker then takes the network on which it reaches the scheduler
fi

dask scheduler "${common[@]}" ${own[@]+"${own[@]}"} --port 0 &
scheduler=$!
# One task at a time on each worker, with all its cores as BLAS threads. The others go on if one dies.
srun --ntasks="$tasks" --cpus-per-task="$threads" --mpi=none --kill-on-bad-exit=0 --wait=0 \
    dask worker "${common[@]}" --nthreads 1 --no-nanny --memory-limit 0 --death-timeout 300 &
workers=$!

address=$(timeout 300 python - "$private/scheduler.json" "$tasks" <<'PYTHON'
import sys
from distributed import Client

with Client(scheduler_file=sys.argv[1]) as client:
    client.wait_for_workers(int(sys.argv[2]))
    print(client.scheduler.address)
PYTHON
) || fail "The scheduler and its $tasks worker(s) did not come up within 300 s. Their messages are above."
say "$tasks Dask worker(s) at $address"

choose_command "$@"
run_solver python -m "$solver_module" --backend dask --scheduler "$address" ${solver_arguments[@]+"${solver_arguments[@]}"}
