#!/usr/bin/env bash
# Runs the demo through the Slurm profile on a one-node cluster, and compares its tables with a local run's.
# Needs root and Debian's slurm-wlm, munge and iproute2. Usage: run.sh PATH_TO_PEAKLOOM
set -euo pipefail

if [ "${INSIDE_NAMESPACE:-}" != yes ]; then
    for tool in slurmctld slurmd munged ip unshare; do
        command -v "$tool" >/dev/null || { echo "$tool is missing: apt-get install slurm-wlm munge iproute2" >&2; exit 1; }
    done
    [ "$(id -u)" = 0 ] || { echo "The cluster test must run as root." >&2; exit 1; }
    # In its own network the cluster has only loopback, and when its first process ends, so do all others.
    INSIDE_NAMESPACE=yes exec unshare --net --mount --uts --pid --fork --mount-proc --kill-child bash "$0" "$(realpath -s "$1")"
fi

peakloom=$1
folder=$(mktemp -d)
chmod 755 "$folder"
trap 'kill -9 -1 2>/dev/null || true; rm -rf "$folder"' EXIT
cd "$folder"
hostname localhost
ip link set lo up
ip address add 127.0.0.2/8 dev lo

mkdir -p etc state spool munge /etc/slurm
head -c 1024 /dev/urandom >munge/key
chmod 400 munge/key
munged --force --key-file="$folder/munge/key" --socket="$folder/munge/socket" --pid-file="$folder/munge/pid" \
    --log-file="$folder/munge/log" --seed-file="$folder/munge/seed"

cat >etc/slurm.conf <<CONF
ClusterName=peakloom
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$folder/munge/socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
AccountingStorageType=accounting_storage/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0
NodeName=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES MaxTime=INFINITE State=UP
CONF
# Snakemake's job steps drop SLURM_CONF, so the file has to be at its usual place.
mount --bind etc /etc/slurm
slurmctld
slurmd
for _ in $(seq 30); do
    [ "$(sinfo --noheader --format=%T 2>/dev/null)" = idle ] && break
    sleep 1
done

"$peakloom" demo local
mkdir cluster
cp -a local/example local/config.yaml cluster/
if ! timeout 1500 "$peakloom" run cluster/config.yaml --profile slurm --slurm-no-account --slurm-status-command squeue \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2; then
    tail -n 40 cluster/results/logs/snakemake.log slurmctld.log slurmd.log >&2
    exit 1
fi

diff --recursive --brief --exclude=work --exclude=logs --exclude=.snakemake local/results cluster/results
submissions=$(grep -c "has been submitted with SLURM jobid" cluster/results/logs/snakemake.log)
jobs=$(find cluster/results/work -name '*.h5' | wc -l)
echo "The results are the same bytes. $jobs jobs took $submissions submissions."
[ "$submissions" -gt 0 ] && [ "$((2 * submissions))" -lt "$jobs" ]
