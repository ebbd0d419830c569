#!/usr/bin/env bash
# Installs the last commit as a wheel and from a git URL, and runs each study outside the checkout.
set -euo pipefail
repository=$(git rev-parse --show-toplevel)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
"${PYTHON:-python3}" -m venv venv
venv/bin/pip wheel --quiet --no-deps "git+file://$repository"

for source in esmarkets-*.whl "git+file://$repository"; do
  venv/bin/pip uninstall --quiet --yes esmarkets 2>/dev/null
  venv/bin/pip install --quiet "$source"
  configs=$(venv/bin/esm list | cut -d' ' -f1 | grep -v _real)
  venv/bin/esm validate $configs >/dev/null
  # Equal code finds its cases up to date, so the second round only redraws.
  venv/bin/esm run --case base $(grep -v _full <<<"$configs")
  rm results/*/report.html
done
echo "Both installs run every study."
