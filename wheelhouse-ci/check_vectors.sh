#!/usr/bin/env bash
# Checks that the vector routines give the AVX2 path's bits on NEON, under emulation, and in plain
# C; and on AVX-512, if the host has it. Needs an x86-64 host with AVX2.
source "$(dirname "$0")/common.sh"
simd=$root/src/mlmcevppi/_core/simd
cd "$scratch"

flags_named() { sed -n "/^$1 = \[/,/^[^ ]/p" "$root/setup.py" | sed '/\]/q' | grep -o '"-[^"]*"' | tr -d '"'; }
mapfile -t flags < <(flags_named GCC_FLAGS)
mapfile -t avx2 < <(flags_named GCC_AVX2)
mapfile -t avx512 < <(flags_named GCC_AVX512)
flags+=(-DMV_PATH=baseline "-I$simd" -std=c11 -Wall -Wpedantic -Werror)
sources=("$simd/path.c" "$here/print_routines.c" -lm)

# These call the C library, whose last digit depends on the processor.
hashes() { "$@" | grep -Ev '^(arctan2|hypot|fmod) '; }
compare() {
    hashes "$@" | diff avx2.txt -
    echo "${*: -1}: $(wc -l <avx2.txt) hashes agree"
}

step "The same bits as AVX2"
gcc "${flags[@]}" "${avx2[@]}" "${sources[@]}" -o avx2
hashes ./avx2 >avx2.txt
aarch64-linux-gnu-gcc "${flags[@]}" -static "$simd/dispatch.c" "${sources[@]}" -o neon
compare qemu-aarch64 ./neon
gcc "${flags[@]}" -DMV_PORTABLE "${sources[@]}" -o portable
compare ./portable
if grep -qw avx512vl /proc/cpuinfo; then
    gcc "${flags[@]}" "${avx2[@]}" "${avx512[@]}" "${sources[@]}" -o avx512
    compare ./avx512
fi
