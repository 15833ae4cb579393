/* Amplitudes that weigh large samples less than the mean magnitude does. Each gives the same bits
 * from a whole window as when it is fed. */
#include "arithmetic/loops.h"
#include "features/analysis.h"
#include "features/feeding.h"

/* Merges until one side runs out, and leaves both pointers at what is left. Neither starts empty.
 */
EMG_INLINE int32_t *interleave(const int32_t **first, const int32_t *a_end, const int32_t **second,
                               const int32_t *b_end, int32_t *out) {
    const int32_t *a = *first, *b = *second;
#if EMG_ARM_DSP
    int32_t x, y;
    __asm__ volatile("ldr %[x], [%[a]], #4\n ldr %[y], [%[b]], #4\n"
                     "cmp %[y], %[x]\n blt 2f\n"
                     "1: str %[x], [%[out]], #4\n cmp %[a], %[a_end]\n beq 3f\n"
                     "ldr %[x], [%[a]], #4\n cmp %[y], %[x]\n bge 1b\n"
                     "2: str %[y], [%[out]], #4\n cmp %[b], %[b_end]\n beq 4f\n"
                     "ldr %[y], [%[b]], #4\n cmp %[y], %[x]\n bge 1b\n b 2b\n"
                     "3: sub %[b], %[b], #4\n b 5f\n"
                     "4: sub %[a], %[a], #4\n"
                     "5:"
                     : [a] "+&r"(a), [b] "+&r"(b), [out] "+&r"(out), [x] "=&r"(x), [y] "=&r"(y)
                     : [a_end] "r"(a_end), [b_end] "r"(b_end)
                     : "cc", "memory");
#else
    EMG_ROLLED
    for (;;) {
        if (*b < *a) {
            *out++ = *b++;
            if (b == b_end) {
                break;
            }
        } else {
            *out++ = *a++;
            if (a == a_end) {
                break;
            }
        }
    }
#endif
    *first = a;
    *second = b;
    return out;
}

/* `a` is not empty. `out` may be as far before `b` as `a` is long. */
EMG_INLINE void merge(const int32_t *a, const int32_t *a_end, const int32_t *b,
                      const int32_t *b_end, int32_t *out) {
    if (b != b_end) {
        out = interleave(&a, a_end, &b, b_end, out);
    }
    if (a == a_end) {
        a = b;
        a_end = b_end;
    }
    EMG_ROLLED
    do {
        *out++ = *a++;
        EMG_STEPPED(a);
        EMG_STEPPED(out);
    } while (a != a_end);
}

EMG_INLINE void order(int32_t *low, int32_t *high) {
    const int32_t a = *low, b = *high;
    *low = b < a ? b : a;
    *high = b < a ? a : b;
}

static void sort_fours(const int32_t *from, uint32_t count, int32_t *to) {
    EMG_ROLLED
    for (const int32_t *const end = from + (count & ~UINT32_C(3)); from != end;
         from += 4, to += 4) {
        int32_t a = from[0], b = from[1], c = from[2], d = from[3];
        order(&a, &b);
        order(&c, &d);
        order(&a, &c);
        order(&b, &d);
        order(&b, &c);
        to[0] = a, to[1] = b, to[2] = c, to[3] = d;
    }
    EMG_ROLLED
    for (uint32_t last = 0; last < count % 4; last++) {
        to[last] = from[last];
        EMG_ROLLED
        for (uint32_t at = last; at != 0; at--) {
            order(&to[at - 1], &to[at]);
        }
    }
}

/* A merge sort, whose worst hop is close to its usual one. It ends in one half of the room. */
static const int32_t *sorted(const int32_t *x, uint32_t count, int32_t *room) {
    int32_t *from = room, *to = room + count;
    sort_fours(x, count, from);
    EMG_ROLLED
    for (uint32_t width = 4; width < count; width *= 2) {
        EMG_ROLLED
        for (uint32_t start = 0; start < count; start += 2 * width) {
            const int32_t *const middle = from + emg_min(start + width, count);
            merge(from + start, middle, middle, from + emg_min(start + 2 * width, count),
                  to + start);
        }
        int32_t *const merged = to;
        to = from;
        from = merged;
    }
    return from;
}

typedef struct {
    emg_wide_t total;
    int32_t weight;
    uint32_t tag_bits;
} ranks_t;

EMG_INLINE void add_ranked(ranks_t *s, int32_t x) {
    s->total = emg_mac(s->total, x >> s->tag_bits, s->weight);
    s->weight = (int32_t)emg_settle((uint32_t)(s->weight + 2));
}

/* The sum of the distances between all pairs of sorted samples, over 2^bit_length(count). */
EMG_INLINE int64_t l_scale(const int32_t *x, uint32_t count, uint32_t tag_bits) {
    ranks_t s = {{0, 0}, 1 - (int32_t)count, tag_bits};
    EMG_READ_SAMPLES(x, count, add_ranked, &s);
    return (int64_t)(emg_join(s.total) >> emg_bit_length(count));
}

int64_t emg_feature_l_scale(const emg_feature_t *feature, const emg_view_t *view) {
    (void)feature;
    return l_scale(sorted(view->weighted, view->length, emg_spare_room(view)), view->length, 0);
}

/* When fed, the window stays sorted. A sample is within +-2^26, so it has five low bits to say
 * which window began last before it: it leaves with that one. Arrivals wait at the bottom of the
 * array, and join the sorted ones at its top when a step ends. */
#define TAG_BITS 5u
#define TAGS (INT32_C(1) << TAG_BITS)

enum { SORTED_COUNT, WAITING_COUNT, NEWEST_TAG, ENDED_TAG, VALUES };

EMG_INLINE int32_t *keep_unless(int32_t *to, int32_t value, uint32_t mark) {
    if ((uint32_t)value << (32 - TAG_BITS) != mark) {
        *--to = value;
    }
    EMG_STEPPED(to);
    return to;
}

static EMG_NOINLINE void drop_tagged(int32_t *values, uint32_t count, int32_t tag) {
    const uint32_t mark = emg_settle((uint32_t)tag << (32 - TAG_BITS));
    const int32_t *from = values + count;
    int32_t *to = values + count;
    EMG_ROLLED
    for (; count % 4 != 0; count--) {
        to = keep_unless(to, *--from, mark);
    }
    EMG_ROLLED
    for (; from != values; from -= 4) {
        const int32_t a = from[-1], b = from[-2], c = from[-3], d = from[-4];
        to = keep_unless(keep_unless(to, a, mark), b, mark);
        to = keep_unless(keep_unless(to, c, mark), d, mark);
    }
}

typedef struct {
    int32_t *next;
    int32_t tag;
} arrivals_t;

EMG_INLINE void arrive(arrivals_t *s, int32_t x) {
    *s->next++ = x * TAGS + s->tag;
}

int64_t emg_feed_l_scale(const emg_feature_t *feature, const emg_view_t *view) {
    const emg_t *const emg = emg_fed(view)->emg;
    const uint32_t window = emg->model->window_length, step = emg->model->step_length;
    const uint32_t count = view->length;
    int32_t *const own = emg_fed(view)->own, *const values = own + VALUES;
    uint32_t kept = (uint32_t)own[SORTED_COUNT], waiting = (uint32_t)own[WAITING_COUNT];
    (void)feature;
    if (kept == window) {
        own[ENDED_TAG] = (own[ENDED_TAG] + 1) & (TAGS - 1);
        drop_tagged(values, window, own[ENDED_TAG]);
        kept -= step;
    }
    if (emg->empty_slot != NULL) {
        own[NEWEST_TAG] = (own[NEWEST_TAG] + 1) & (TAGS - 1);
    }
    const int32_t *x = view->plain;
    arrivals_t s = {values + waiting, own[NEWEST_TAG]};
    EMG_READ_SAMPLES(x, count, arrive, &s);
    waiting += count;
    if ((window - kept - waiting) % step == 0) { /* no run crosses a step's end */
        const int32_t *const fresh = sorted(values, waiting, view->room);
        int32_t *const old = values + (window - kept);
        merge(fresh, fresh + waiting, old, old + kept, old - waiting);
        kept += waiting;
        waiting = 0;
    }
    own[SORTED_COUNT] = (int32_t)kept;
    own[WAITING_COUNT] = (int32_t)waiting;
    return 0;
}

int64_t emg_fed_l_scale(const emg_feature_t *feature, const emg_view_t *view) {
    (void)feature;
    return l_scale(emg_fed(view)->own + VALUES, view->length, TAG_BITS);
}

/* Adds the roots of the positive samples to sums[0], and of the negative ones to sums[1], in Q12.
 * The table holds the roots of 16 to 64 times 2^26. */
static void add_roots(const int32_t *x, uint32_t count, const int32_t *table, uint64_t *sums) {
    EMG_ROLLED
    while (count != 0) {
        const uint32_t run = emg_min(count, 32); /* a root is under 2^27 */
        uint32_t all = 0, negative = 0;
        EMG_ROLLED
        for (const int32_t *const end = x + run; x != end;) {
            const int32_t sample = *x++;
            const uint32_t size = emg_abs(sample);
            if (size != 0) {
                const uint32_t spare = (32 - emg_bit_length(size)) & 30u, top = size << spare;
                const int32_t *const knot = table + ((top >> 26) - 16);
                const uint32_t rise = (uint32_t)(knot[1] - knot[0]) * (top >> 17 & 511u) >> 9;
                const uint32_t root = ((uint32_t)knot[0] + rise) >> spare / 2;
                all += root;
                negative += root & (uint32_t)(sample >> 31);
            }
        }
        sums[0] += all - negative;
        sums[1] += negative;
        count -= run;
    }
}

/* The squared modulus of the summed complex roots, over 4^bit_length(count), in Q12. */
static int64_t squared_modulus(const uint64_t *sums, uint32_t count) {
    const uint32_t bits = emg_bit_length(count);
    const int32_t real = (int32_t)(sums[0] >> bits), other = (int32_t)(sums[1] >> bits);
    return (emg_mul(real, real) + emg_mul(other, other)) >> 12;
}

int64_t emg_feature_summed_roots(const emg_feature_t *feature, const emg_view_t *view) {
    uint64_t sums[2] = {0, 0};
    add_roots(view->weighted, view->length, feature->table, sums);
    return squared_modulus(sums, view->length);
}

int64_t emg_feed_summed_roots(const emg_feature_t *feature, const emg_view_t *view) {
    add_roots(view->plain, view->length, feature->table, emg_fed_sums(feature, view));
    return 0;
}

int64_t emg_fed_summed_roots(const emg_feature_t *feature, const emg_view_t *view) {
    uint64_t sums[2];
    emg_fed_totals(feature, view, 2, sums);
    return squared_modulus(sums, view->length);
}

static uint64_t summed_logs(const int32_t *x, uint32_t count) {
    uint64_t total = 0;
    EMG_ROLLED
    for (const int32_t *const end = x + count; x != end;) {
        total += (uint32_t)emg_log_size(*x++);
    }
    return total;
}

/* Of the magnitudes, in Q8. */
static int64_t geometric_mean(uint64_t logs, const emg_view_t *view) {
    if (view->sums[EMG_SUM_SQUARES] == 0) {
        return 0;
    }
    const uint32_t mean = (uint32_t)emg_mean((int64_t)logs, view->length);
    return (int64_t)((uint64_t)emg_power_of_two((mean & 0xFFFFu) << 4) << (mean >> 16) >> 22);
}

int64_t emg_feature_log_detector(const emg_feature_t *feature, const emg_view_t *view) {
    (void)feature;
    return geometric_mean(summed_logs(view->weighted, view->length), view);
}

int64_t emg_feed_log_detector(const emg_feature_t *feature, const emg_view_t *view) {
    *emg_fed_sums(feature, view) += summed_logs(view->plain, view->length);
    return 0;
}

int64_t emg_fed_log_detector(const emg_feature_t *feature, const emg_view_t *view) {
    uint64_t logs;
    emg_fed_totals(feature, view, 1, &logs);
    return geometric_mean(logs, view);
}
