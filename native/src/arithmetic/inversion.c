/* The sweep operator, on the first row and column, which then become the last.
 *
 * With d the pivot, each step takes u u' from the rest, for u = column / root(d). The squares of u
 * are bounded by the diagonal of the matrix or of its inverse. Rounding moves an eigenvalue by
 * under size^2 steps of Q22, an eighth of the least that is allowed, so both stay under 256: u fits
 * Q27, and every element Q22. */
#include "arithmetic/inversion.h"

#include "arithmetic/intrinsics.h"

/* round(128 / sqrt((i + 16.5) / 64)) */
static const uint8_t GUESSES[48] = {252, 245, 238, 232, 226, 221, 216, 211, 207, 203, 199, 195,
                                    192, 189, 185, 182, 180, 177, 174, 172, 169, 167, 165, 163,
                                    161, 159, 157, 155, 154, 152, 150, 149, 147, 146, 144, 143,
                                    141, 140, 139, 137, 136, 135, 134, 133, 132, 131, 130, 129};

/* `top` is in Q31, and the roots in Q27. */
EMG_INLINE int32_t newton_step(int32_t top, int32_t root) {
    const int32_t wide = 4 * root;
    const int32_t gap = emg_less_rounded(INT32_C(3) << 27, 4 * emg_add_rounded(0, top, wide), wide);
    return emg_add_rounded(0, wide, 4 * gap);
}

/* Q22 to Q27, for a pivot over 2^-8. */
EMG_INLINE int32_t inverse_root(int32_t pivot) {
    const uint32_t spare = (32 - emg_bit_length((uint32_t)pivot | 1u)) & 30u;
    const int32_t top = (int32_t)((uint32_t)pivot << spare >> 1); /* from a quarter to 1 */
    const int32_t guess = (int32_t)GUESSES[(top >> 25) - 16] << 20;
    return (int32_t)((uint32_t)newton_step(top, newton_step(top, guess)) << 3 >> (8 - spare / 2));
}

/* u[0] holds the pivots' inverse roots, and the rest of `u`, up to `end`, is written. */
#if EMG_ARM_ROUTINES
#define OVER_ROOT(u, element, root)                                                                \
    "smull " #u ", " #element ", " #element ", " #root "\n"                                        \
    "lsrs " #u ", #22\n orr " #u ", " #u ", " #element ", lsl #10\n"
#define LESS_PRODUCTS(first, second, third)                                                        \
    "ldm r0!, {r7, r8, r9}\n"                                                                      \
    "smmlsr r7, r4, " #first ", r7\n smmlsr r8, r5, " #second ", r8\n"                             \
    "smmlsr r9, r6, " #third ", r9\n stm r1!, {r7, r8, r9}\n"

EMG_ROUTINE void sweep(EMG_PASSED emg_elements_t *triangles, EMG_PASSED emg_elements_t *u,
                       EMG_PASSED const emg_elements_t *end) {
    /* clang-format off */
    __asm__("   push {r2, r4-r11, lr}\n"
            "   mov lr, r1\n add r3, r1, #12\n mov r1, r0\n adds r0, #12\n"
            "   mov r7, r2\n"
            "   b 4f\n"
            "1: ldm r0!, {r7, r8, r9}\n"
            OVER_ROOT(r4, r7, r10) OVER_ROOT(r5, r8, r11) OVER_ROOT(r6, r9, r12)
            "   cmp r2, r3\n"
            "   beq 3f\n"
            "2: ldm r2!, {r10, r11, r12}\n" LESS_PRODUCTS(r10, r11, r12)
            "   cmp r2, r3\n"
            "   bne 2b\n"
            "3:" LESS_PRODUCTS(r4, r5, r6)
            "   stm r3!, {r4, r5, r6}\n"
            "   ldr r7, [sp]\n"
            "4: mov r2, lr\n ldm r2!, {r10, r11, r12}\n"
            "   cmp r3, r7\n"
            "   bne 1b\n"
            "   b 6f\n"
            "5: ldm r2!, {r4, r5, r6}\n"
            "   smmulr r4, r4, r10\n smmulr r5, r5, r11\n smmulr r6, r6, r12\n"
            "   stm r1!, {r4, r5, r6}\n"
            "6: cmp r2, r3\n"
            "   bne 5b\n"
            "   movs r0, #0\n"
            "   smmlsr r4, r10, r10, r0\n smmlsr r5, r11, r11, r0\n smmlsr r6, r12, r12, r0\n"
            "   stm r1!, {r4, r5, r6}\n"
            "   pop {r2, r4-r11, pc}");
    /* clang-format on */
}
#else
/* to = from + factors * u, for one or more elements of `u` up to `end`. */
#if EMG_THUMB1_ASSEMBLY
/* clang-format off */
#define ADD_MULTIPLE(place)                                                                        \
    "ldm r0!, {r7}\n ldm r1!, {r2}\n ldr r3, [sp, #" #place "]\n ldr r6, [sp]\n"                   \
    EMG_THUMB1_MAC("r6", "r7", "r2", "r3", "r4", "r5") "mov r2, lr\n str r7, [r0, r2]\n"

EMG_ROUTINE void add_multiples(EMG_PASSED const emg_elements_t *from,
                               EMG_PASSED const emg_elements_t *u,
                               EMG_PASSED const emg_elements_t *end,
                               EMG_PASSED const emg_elements_t *factors,
                               EMG_PASSED emg_elements_t *to) {
    __asm__(".syntax unified\n"
            "   push {r2, r4-r7, lr}\n"
            "   ldr r2, [sp, #24]\n subs r2, r2, r0\n subs r2, #4\n mov lr, r2\n"
            "   movs r2, #1\n lsls r2, r2, #31\n ldm r3!, {r4, r5, r6}\n push {r2, r4, r5, r6}\n"
            "1:" ADD_MULTIPLE(4) ADD_MULTIPLE(8) ADD_MULTIPLE(12)
            "   ldr r2, [sp, #16]\n cmp r1, r2\n"
            "   bne 1b\n"
            "   add sp, #20\n"
            "   pop {r4-r7, pc}");
}
/* clang-format on */
#else
static void add_multiples(const emg_elements_t *from, const emg_elements_t *u,
                          const emg_elements_t *end, const emg_elements_t *factors,
                          emg_elements_t *to) {
    for (; u != end; u++, from++, to++) {
        for (int pole = 0; pole < EMG_POLES; pole++) {
            to->of[pole] = emg_add_rounded(from->of[pole], factors->of[pole], u->of[pole]);
        }
    }
}
#endif

static EMG_NOINLINE int32_t over_root(int32_t element, int32_t root) {
    return (int32_t)(emg_mul(element, root) >> 22);
}

static void sweep(emg_elements_t *triangles, emg_elements_t *u, const emg_elements_t *end) {
    const emg_elements_t *from = triangles + 1;
    emg_elements_t *to = triangles;
    size_t length = 0;
    EMG_ROLLED
    for (emg_elements_t *row = u + 1; row != end; row++, from += length, to += length) {
        emg_elements_t minus;
        for (int pole = 0; pole < EMG_POLES; pole++) {
            minus.of[pole] = -(row->of[pole] = over_root(from->of[pole], u->of[pole]));
        }
        add_multiples(++from, u + 1, row + 1, &minus, to);
        length++;
    }
    EMG_ROLLED
    for (int pole = 0; pole < EMG_POLES; pole++) {
        EMG_ROLLED
        for (size_t column = 0; column < length; column++) {
            to[column].of[pole] = 0;
        }
        to[length].of[pole] = emg_less_rounded(0, u->of[pole], u->of[pole]);
    }
    if (length != 0) {
        add_multiples(to, u + 1, end, u, to);
    }
}
#endif

void emg_invert(emg_elements_t *triangles, uint32_t size, emg_elements_t *spare) {
    EMG_ROLLED
    for (uint32_t left = size; left != 0; left--) {
#if EMG_ARM_ROUTINES
        spare->of[0] = inverse_root(triangles->of[0]);
        spare->of[1] = inverse_root(triangles->of[1]);
        spare->of[2] = inverse_root(triangles->of[2]);
#else
        EMG_ROLLED
        for (int pole = 0; pole < EMG_POLES; pole++) {
            spare->of[pole] = inverse_root(triangles->of[pole]);
        }
#endif
        sweep(triangles, spare, spare + size);
    }
}
