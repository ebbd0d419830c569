#!/usr/bin/env bash
# Checks that requirements.lock needs no compiler: every package in it must have a wheel
# for each supported platform and Python. Nothing is installed.
# If a package has no wheel, limit its version under [tool.uv] in pyproject.toml and run `make lock`.
set -euo pipefail
cd "$(dirname "$0")/.."
export MACOSX_DEPLOYMENT_TARGET=14.0

for platform in x86_64-manylinux_2_28 x86_64-pc-windows-msvc {aarch64,x86_64}-apple-darwin; do
  for python in 3.11 3.12 3.13 3.14; do
    echo "$platform, Python $python"
    "${UV:-uv}" pip compile --quiet --only-binary :all: --python-platform "$platform" \
      --python-version "$python" --extra dev --constraint requirements.lock pyproject.toml >/dev/null
  done
done
