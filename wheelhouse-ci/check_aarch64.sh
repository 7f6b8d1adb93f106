#!/usr/bin/env bash
# Cross-compiles the vector routines for aarch64, and checks that they use NEON and, under
# emulation, give the bits that the AVX2 path does. Needs an x86-64 host with AVX2.
source "$(dirname "$0")/common.sh"
simd=$root/src/mlmcevppi/_core/simd
cd "$scratch"

flags_named() { sed -n "/^$1 = \[/,/^[^ ]/p" "$root/setup.py" | sed '/\]/q' | grep -o '"-[^"]*"' | tr -d '"'; }
mapfile -t flags < <(flags_named GCC_FLAGS)
mapfile -t avx2 < <(flags_named GCC_AVX2)
flags+=(-DMV_PATH=baseline "-I$simd")

step "The same bits as AVX2"
gcc "${flags[@]}" "${avx2[@]}" "$simd/path.c" "$here/print_routines.c" -lm -o avx2
aarch64-linux-gnu-gcc "${flags[@]}" -c "$simd/path.c" "$simd/dispatch.c"
aarch64-linux-gnu-gcc "${flags[@]}" -static path.o dispatch.o "$here/print_routines.c" -lm -o neon
./avx2 >avx2.txt
qemu-aarch64 ./neon >neon.txt
# These call the C library, whose last digit depends on the processor.
from_libm='arctan2|hypot|fmod'
diff <(grep -Ev "^($from_libm) " avx2.txt) <(grep -Ev "^($from_libm) " neon.txt)
echo "$(grep -Evc "^($from_libm) " neon.txt) hashes agree"

step "Instructions on whole vectors, by routine"
aarch64-linux-gnu-objdump -d path.o | awk '
    /^[0-9a-f]+ <.*>:$/ { name = substr($2, 2, length($2) - 3); count[name] = 0 }
    /v[0-9]+\.(2d|4s)/ || /\t(ld|st)[rp]\tq/ && name ~ /constant|copysign|repeat/ { count[name]++ }
    END { for (name in count) print name, count[name] }' | sort | tee counts.txt | xargs | fold -s
# NEON has no gather, so the table look-ups run a value at a time. So does the search for a count.
if grep -Ev "^(map_($from_libm|count)|count_at|normal|quantile|from_pieces) " counts.txt | grep ' 0$'; then
    echo "These routines were not vectorised." >&2
    exit 1
fi
