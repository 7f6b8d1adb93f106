#!/usr/bin/env bash
# Runs an installed wheel on emulated x86-64 processors, where a stray wide instruction is fatal.
#
#   check_no_avx2.sh ENVIRONMENT    as check_wheel.sh leaves in FOLDER/env
source "$(dirname "$0")/common.sh"
python=$(cd "$1" && pwd)/bin/python
cd "$scratch"
# A BLAS kernel that was forced for the real processor would not run on these.
unset OPENBLAS_CORETYPE

# Nehalem has no AVX at all; Sandy Bridge has AVX without AVX2.
for processor in Nehalem SandyBridge,-x2apic,-tsc-deadline; do
    step "$processor"
    qemu-x86_64 -cpu "$processor" "$python" -m mlmcevppi info | tee info.txt
    grep -q "(available: baseline)" info.txt
done
run_short_tests qemu-x86_64 -cpu Nehalem "$python"
