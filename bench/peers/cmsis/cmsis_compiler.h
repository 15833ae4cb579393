/* The part of CMSIS-Core that CMSIS-DSP needs and its source distribution lacks. It maps to the
 * real instructions, as the original does; plain C here would handicap the peer. */
#ifndef CMSIS_COMPILER_H
#define CMSIS_COMPILER_H

#include <arm_acle.h>
#include <stdint.h>

#define __ASM __asm
#define __INLINE inline
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline __attribute__((always_inline))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __WEAK __attribute__((weak))
#define __RESTRICT __restrict

#define __CLZ(value) ((uint8_t)((value) ? __builtin_clz(value) : 32))

#if defined(__ARM_FEATURE_DSP)
#define __SSAT __ssat
#define __USAT __usat
#define __QADD __qadd
#define __QSUB __qsub
#else
__STATIC_FORCEINLINE int32_t __SSAT(int32_t value, uint32_t bits) {
    const int32_t top = (int32_t)((1u << (bits - 1u)) - 1u);
    return value > top ? top : value < ~top ? ~top : value;
}
#endif

#endif
