#!/usr/bin/env bash
#SBATCH --array=1-8
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
# Each job solves its share of the cases into one folder, and the last to finish writes the report.
# Usage: sbatch examples/job_array.sh CONFIG --out DIR
exec esm run "$@" --jobs 1 --share "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
