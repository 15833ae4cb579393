#include "edgeemg/duels.h"

#include "arithmetic/intrinsics.h"
#include "edgeemg/softmax.h"

static uint32_t pair_index(uint32_t first, uint32_t second, uint32_t classes) {
    return first * (2 * classes - first - 1) / 2 + (second - first - 1);
}

/* How far `label` is ahead of `rival`. */
static int32_t lead(const int32_t *margins, uint32_t label, uint32_t rival, uint32_t classes) {
    if (label == rival) {
        return 0;
    }
    return label < rival ? margins[pair_index(label, rival, classes)]
                         : -margins[pair_index(rival, label, classes)];
}

static int64_t total_lead(const int32_t *margins, uint32_t label, uint32_t classes) {
    int64_t total = 0;
    EMG_ROLLED
    for (uint32_t rival = 0; rival < classes; rival++) {
        total += lead(margins, label, rival, classes);
    }
    return total;
}

static void count_votes(const int32_t *margins, uint32_t classes, int32_t *votes) {
    EMG_ROLLED
    for (uint32_t label = 0; label < classes; label++) {
        votes[label] = 0;
    }
    EMG_ROLLED
    for (uint32_t first = 0; first < classes; first++) {
        EMG_ROLLED
        for (uint32_t second = first + 1; second < classes; second++) {
            votes[*margins++ > 0 ? first : second]++;
        }
    }
}

emg_verdict_t emg_one_vs_one(const emg_duels_t *duels, const int32_t *margins,
                             const emg_classifier_io_t *io) {
    const uint32_t classes = io->class_count;
    int32_t *votes = io->scores;
    count_votes(margins, classes, votes);
    uint32_t winner = 0;
    EMG_ROLLED
    for (uint32_t label = 1; label < classes; label++) {
        if (votes[label] > votes[winner] ||
            (votes[label] == votes[winner] && duels->break_ties &&
             total_lead(margins, label, classes) > total_lead(margins, winner, classes))) {
            winner = label;
        }
    }
    /* Each rival's odds against the winner. A pair that the winner lost counts as even. */
    int32_t *odds = io->kept;
    EMG_ROLLED
    for (uint32_t rival = 0; rival < classes; rival++) {
        const int32_t ahead = lead(margins, winner, rival, classes);
        odds[rival] = ahead > 0 ? -ahead : 0;
    }
    emg_verdict_t verdict = emg_softmax(odds, classes, duels->fraction_bits);
    verdict.label = (uint16_t)winner;
    return verdict;
}
